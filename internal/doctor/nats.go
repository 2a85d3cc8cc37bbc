package doctor

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/bonafide-trust/bonafide/internal/minversion"
	"github.com/bonafide-trust/bonafide/internal/streams"
)

const (
	// natsUser may read about streams and consumers, and do nothing else.
	natsUser = "monitor"
	// largeBacklog is more than a burst leaves a healthy consumer.
	largeBacklog = 1000
	// idleReader is twice the time after which an event is delivered again.
	idleReader = time.Minute
)

func (e *exam) checkNATS(ctx context.Context, n *notes) {
	bus, err := streams.Connect(ctx, natsUser, e.Settings.NATS)
	if err != nil {
		n.fail(err.Error(), "Check nats.url, and that a server is running. With nats.password, doctor logs in as "+natsUser+", unless nats.user says otherwise.")
		return
	}
	defer bus.Close()
	found, err := streams.Survey(ctx, bus.JetStream)
	if err != nil {
		if refusal := bus.Conn.LastError(); refusal != nil {
			err = refusal
		}
		n.fail("JetStream does not answer: "+err.Error(), "Check that it is enabled and that most of a cluster's servers are up. Log in as "+natsUser+", which may look at every stream.")
		return
	}
	n.ok("NATS %s answers", bus.Conn.ConnectedServerVersion())
	if err := minversion.NATS.Check(bus.Conn.ConnectedServerVersion()); err != nil {
		n.fail(err.Error(), "Upgrade it. Until then a replica of the registry cannot hear of suspensions without Postgres.")
	}
	judgeMaxPayload(n, bus.Conn.MaxPayload())
	if state, err := bus.Conn.TLSConnectionState(); err == nil {
		judgeChain(n, "NATS", &state)
	} else {
		judgePlain(n, "NATS", bus.Conn.ConnectedAddr(), "Use tls:// in nats.url.")
	}
	e.judgeExpectedConsumers(ctx, n, found)
	if len(found) == 0 {
		n.warn("there are no streams", "The services make them as they start, and refill their own from the outboxes.")
		return
	}

	health, lag, consumers := &notes{check: n.check}, &notes{check: n.check}, 0
	for _, stream := range found {
		judgeStream(health, stream.StreamInfo, e.Settings.NATS.Replicas, bus.Conn.ConnectedClusterName() != "")
		judgeStreamLimits(health, stream.StreamInfo)
		for _, consumer := range stream.Consumers {
			judgeConsumer(lag, consumer)
			consumers++
		}
	}
	health.otherwise("each of %s has all its copies", count(len(found), "stream"))
	lag.otherwise("none of %s is behind", count(consumers, "consumer"))
	n.findings = append(append(n.findings, health.findings...), lag.findings...)
}

func judgeStream(n *notes, stream *jetstream.StreamInfo, wanted int, clustered bool) {
	const usualCopies = 3
	name, copies := stream.Config.Name, stream.Config.Replicas
	switch {
	case copies < wanted:
		n.warn(fmt.Sprintf("the stream %s has replicas: %d, and nats.replicas is %d", name, copies, wanted),
			fmt.Sprintf("The setting applies to new streams only. Run `nats stream edit %s --replicas %d`.", name, wanted))
	case clustered && copies == 1:
		n.warn("the stream "+name+" has one copy, on a cluster", fmt.Sprintf("Set nats.replicas, and run `nats stream edit %s --replicas %d`.", name, usualCopies))
	}
	if stream.Config.Storage == jetstream.MemoryStorage {
		n.warn("the stream "+name+" is kept in memory", "Make it again with file storage, or a restart loses its events.")
	}
	if stream.Cluster == nil {
		return
	}
	if clustered && stream.Cluster.Leader == "" {
		n.fail("the stream "+name+" has no leader, and takes no events", "Bring back most of the servers that hold it. Our events wait in the outboxes.")
	}
	var behind []string
	for _, peer := range stream.Cluster.Replicas {
		if peer.Offline || !peer.Current && peer.Lag > largeBacklog {
			behind = append(behind, peer.Name)
		}
	}
	if len(behind) > 0 {
		n.warn("the copy of "+name+" on "+strings.Join(behind, ", ")+" is offline or behind", "Start that server, and let it catch up before you stop another.")
	}
}

func judgeConsumer(n *notes, consumer *jetstream.ConsumerInfo) {
	backlog, lastRead := consumer.NumPending+uint64(consumer.NumAckPending), consumer.Created //nolint:gosec // A count.
	if consumer.Delivered.Last != nil {
		lastRead = *consumer.Delivered.Last
	}
	detail := fmt.Sprintf("the consumer %s is %s behind", consumer.Name, count(backlog, "event"))
	switch {
	case backlog > 0 && consumer.NumWaiting == 0 && time.Since(lastRead) > idleReader:
		n.fail(detail+", and nothing reads it", "Start its service. The events wait in "+consumer.Stream+".")
	case backlog > largeBacklog:
		n.warn(detail, "Look again in a minute. If that has not fallen, see the service's log, or add replicas.")
	case consumer.NumRedelivered > 0:
		n.warn(fmt.Sprintf("the consumer %s is retrying %s", consumer.Name, count(consumer.NumRedelivered, "event")), "Something that its service needs is down; the log says what.")
	}
}

package faults

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/bonafide-trust/bonafide/pkg/bus"
	"github.com/bonafide-trust/bonafide/pkg/events"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
)

// fault breaks something, holds it broken, and undoes only what it did itself.
type fault struct {
	name   string
	inject func(context.Context, *trial) error
}

// trial is one fault's turn.
type trial struct {
	*checker
	// lasts is how long hold keeps the fault in force.
	lasts time.Duration
	// canary is active before the fault, and is suspended for good while it is in force.
	canary *sender
	admin  *caller
	// suspended is closed once that has been acknowledged.
	suspended chan struct{}
}

// hatchCanary waits until both replicas have the canary as active, so that each has
// something to unlearn.
func (r *trial) hatchCanary(ctx context.Context) (err error) {
	if r.canary, err = r.admin.importSender(ctx); err != nil {
		return err
	}
	r.admin.gateway = 1 - cutReplica
	for replica := range r.registries {
		err = errors.Join(err, r.awaitAnswer(replica, r.canary, active, false, patience)(ctx))
	}
	return err
}

// hold suspends the canary as soon as the cluster lets it, and lets the workload run.
func (r *trial) hold(ctx context.Context) error {
	r.running.Go(func() {
		defer close(r.suspended)
		if err := r.admin.suspend(ctx, r.canary); err != nil {
			r.fail(err)
		}
	})
	return pause(ctx, r.lasts)
}

// refilled are the streams that outboxes feed. Those of signals are other systems'.
var refilled = []bus.Stream{events.SenderStream, events.ReputationStream, events.IdentityStream, events.DeadLetterStream, events.KYCStream, events.RegulatorStream}

// everyFault is the full suite.
func everyFault(c *cluster) (faults []fault) {
	for _, n := range slices.Concat(c.gateways[:1], c.registries, c.singles) {
		faults = append(faults, kill(n))
	}
	faults = append(faults,
		restartPostgres("restart Postgres", (*node).stop), restartPostgres("SIGKILL Postgres", (*node).kill), loseRedis(),
		killLeader("kill the NATS leader of the senders' stream", streamLeader), killLeader("kill the NATS cluster's leader", metaLeader))
	for _, stream := range refilled {
		faults = append(faults, wipe(stream))
	}
	return append(faults,
		deleteConsumers("delete the consumer of delivery reports", isOfDeliveries), deleteConsumers("delete every consumer", func(durable) bool { return true }),
		cutFromNATS(), cutFromPostgres(), cutFromBoth(), rollingRestart("everything", c.nodes()))
}

// someFaults has one of each kind, on targets and in an order that the seed picks.
func someFaults(c *cluster, random *rand.Rand) []fault {
	faults := []fault{
		kill(c.registries[random.IntN(len(c.registries))]), kill(c.singles[random.IntN(len(c.singles))]),
		restartPostgres("restart Postgres", (*node).stop), loseRedis(), killLeader("kill the NATS leader of the senders' stream", streamLeader),
		wipe(refilled[0]), deleteConsumers("delete the consumer of delivery reports", isOfDeliveries),
		cutFromBoth(), rollingRestart("the registry", c.registries),
	}
	random.Shuffle(len(faults), func(i, j int) { faults[i], faults[j] = faults[j], faults[i] })
	return faults
}

func kill(n *node) fault {
	return fault{"SIGKILL " + n.name, func(ctx context.Context, r *trial) error { return inTurn(ctx, n.kill, r.hold, n.start) }}
}

func restartPostgres(name string, end func(*node, context.Context) error) fault {
	return fault{name, func(ctx context.Context, r *trial) error {
		return inTurn(ctx, func(ctx context.Context) error { return end(r.postgres, ctx) }, r.hold, r.postgres.start)
	}}
}

func loseRedis() fault {
	return fault{"flush and stop Redis", func(ctx context.Context, r *trial) error {
		flush := func(ctx context.Context) error { return r.askRedis(ctx, "FLUSHALL").Err() }
		inUse := func(ctx context.Context) error {
			return await(ctx, "the services to use Redis again", func(ctx context.Context) error {
				keys, err := r.askRedis(ctx, "DBSIZE").Int()
				return errors.Join(err, unless(keys > 0, "it is empty"))
			})
		}
		// Nothing that the clients do needs Redis, so all of them go on without it.
		return inTurn(ctx, flush, inUse, r.redis.stop, r.hold, r.awaitProgress, r.redis.start, inUse)
	}}
}

func streamLeader(ctx context.Context, c *cluster) (string, error) {
	stream, err := c.js.Stream(ctx, events.SenderStream.Name)
	if err != nil {
		return "", err
	}
	return stream.CachedInfo().Cluster.Leader, nil
}

func metaLeader(ctx context.Context, c *cluster) (_ string, err error) {
	for _, n := range c.nats {
		var status struct {
			Meta struct{ Leader string } `json:"meta_cluster"`
		}
		var body []byte
		if body, err = n.get(ctx, "/jsz"); err == nil {
			err = json.Unmarshal(body, &status)
			return status.Meta.Leader, err
		}
	}
	return "", err
}

// killLeader keeps the node down until the other two have chosen another.
func killLeader(name string, leaderOf func(context.Context, *cluster) (string, error)) fault {
	return fault{name, func(ctx context.Context, r *trial) error {
		awaitLeader := func(other *node) (leader *node, err error) {
			err = await(ctx, "a leader", func(ctx context.Context) error {
				name, err := leaderOf(ctx, r.cluster)
				if i := slices.IndexFunc(r.nats, func(n *node) bool { return n.name == name && n != other }); i >= 0 {
					leader = r.nats[i]
				}
				return errors.Join(err, unless(leader != nil, "it is %q", name))
			})
			return leader, err
		}
		leader, err := awaitLeader(nil)
		if err != nil {
			return err
		}
		return inTurn(ctx, leader.kill, r.hold, func(context.Context) error {
			_, err := awaitLeader(leader)
			return err
		}, leader.start)
	}}
}

func wipe(stream bus.Stream) fault {
	return fault{"wipe " + stream.Name, func(ctx context.Context, r *trial) error {
		var before *jetstream.StreamInfo
		look := func(ctx context.Context) (*jetstream.StreamInfo, error) {
			found, err := r.js.Stream(ctx, stream.Name)
			if err != nil {
				return nil, err
			}
			return found.CachedInfo(), nil
		}
		// A reply can be lost, so the deletion is judged by its effect.
		err := await(ctx, "the stream to be deleted", func(ctx context.Context) error {
			now, err := look(ctx)
			switch {
			case before != nil && (errors.Is(err, jetstream.ErrStreamNotFound) || err == nil && now.Created.After(before.State.LastTime)):
				return nil
			case err != nil:
				return err
			case now.State.Msgs == 0:
				return errors.New("it has nothing to lose yet")
			}
			before = now
			return r.js.DeleteStream(ctx, stream.Name)
		})
		if err != nil {
			return err
		}
		return inTurn(ctx, r.hold, func(ctx context.Context) error {
			return await(ctx, "the stream to be refilled", func(ctx context.Context) error {
				now, err := look(ctx)
				if err != nil {
					return err
				}
				return unless(now.State.Msgs >= before.State.Msgs, "it has %d of %d messages", now.State.Msgs, before.State.Msgs)
			})
		})
	}}
}

func isOfDeliveries(d durable) bool { return d.stream == events.DeliveryStream.Name }

func deleteConsumers(name string, chosen func(durable) bool) fault {
	return fault{name, func(ctx context.Context, r *trial) error {
		doomed := slices.DeleteFunc(slices.Clone(r.durables), func(d durable) bool { return !chosen(d) })
		return errors.Join(unless(len(doomed) > 0, "there is no such consumer"), together(doomed, func(d durable) error {
			return await(ctx, "the consumer "+d.name+" to be deleted", func(ctx context.Context) error { return r.js.DeleteConsumer(ctx, d.stream, d.name) })
		}), r.hold(ctx))
	}}
}

// cutReplica is the one that loses its networks. The canary's suspension goes to the other.
const cutReplica = 1

// cutOff takes a registry replica off networks for as long as some steps take.
func (r *trial) cutOff(ctx context.Context, networks []string, steps ...func(context.Context) error) error {
	n := r.registries[cutReplica]
	for _, name := range networks {
		if err := n.leave(ctx, name); err != nil {
			return err
		}
	}
	err := inTurn(ctx, steps...)
	for _, name := range networks {
		err = errors.Join(err, n.join(ctx, name))
	}
	return err
}

// awaitAnswer waits for a replica to say something of a sender.
func (r *trial) awaitAnswer(replica int, s *sender, status senderv1.RegistryStatus, stale bool, limit time.Duration) func(context.Context) error {
	return func(ctx context.Context) error {
		return awaitFor(ctx, limit, fmt.Sprintf("the replica to answer %s, with stale %t", status, stale), func(ctx context.Context) error {
			answers, err := r.probe(ctx, replica)
			return errors.Join(err, unless(answers[s].GetStatus() == status && answers[s].GetStale() == stale, "it answers %v", answers[s]))
		})
	}
}

func (r *trial) expectNotReady(ctx context.Context) error {
	n := r.registries[cutReplica]
	_, err := n.get(ctx, "/healthz")
	return errors.Join(err, unless(n.ready(ctx, n) != nil, "%s answers UNKNOWN and reports ready", n.name))
}

func (r *trial) awaitSuspension(context.Context) error {
	<-r.suspended
	return nil
}

const (
	active    = senderv1.RegistryStatus_REGISTRY_STATUS_ACTIVE
	suspended = senderv1.RegistryStatus_REGISTRY_STATUS_SUSPENDED
	unknown   = senderv1.RegistryStatus_REGISTRY_STATUS_UNKNOWN
)

func cutFromNATS() fault {
	return fault{"cut a registry replica off from NATS", func(ctx context.Context, r *trial) error {
		deaf := func(ctx context.Context) error {
			return await(ctx, "the replica to miss NATS", func(ctx context.Context) error {
				listening, err := isListening(ctx, r.registries[cutReplica])
				return errors.Join(err, unless(!listening, "it is listening"))
			})
		}
		return r.cutOff(ctx, []string{natsNetwork}, r.hold, deaf, r.awaitAnswer(cutReplica, r.canary, suspended, false, patience), r.awaitProgress)
	}}
}

func cutFromPostgres() fault {
	return fault{"cut a registry replica off from Postgres", func(ctx context.Context, r *trial) error {
		return r.cutOff(ctx, []string{postgresNetwork}, r.hold,
			r.awaitAnswer(cutReplica, r.canary, suspended, true, patience), r.awaitAnswer(cutReplica, r.steady, unknown, true, r.bounds.stale+patience), r.expectNotReady)
	}}
}

func cutFromBoth() fault {
	return fault{"cut a registry replica off from both", func(ctx context.Context, r *trial) error {
		var cut *isolation
		begin := func(context.Context) error {
			r.record.note(func() {
				r.record.isolations = append(r.record.isolations, isolation{span{from: time.Now()}, cutReplica})
				cut = &r.record.isolations[len(r.record.isolations)-1]
			})
			return nil
		}
		end := func(context.Context) error {
			r.record.note(func() { cut.to = time.Now() })
			return nil
		}
		return r.cutOff(ctx, []string{postgresNetwork, natsNetwork}, begin, r.hold, r.awaitSuspension,
			r.awaitAnswer(cutReplica, r.steady, unknown, true, r.bounds.isolated+patience), r.expectNotReady, end)
	}}
}

// rollingRestart goes on to the next node when the last reports ready, as an orchestrator does.
func rollingRestart(what string, nodes []*node) fault {
	return fault{"restart " + what + " one replica at a time", func(ctx context.Context, r *trial) error {
		roll := span{from: time.Now()}
		err := r.hold(ctx)
		for _, n := range nodes {
			// The sandbox is the outside world.
			if err == nil && n != r.sandbox {
				err = inTurn(ctx, n.stop, n.start)
			}
		}
		roll.to = time.Now()
		r.record.note(func() { r.record.rolls = append(r.record.rolls, roll) })
		return err
	}}
}

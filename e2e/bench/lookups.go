package main

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
	"github.com/bonafide-trust/bonafide/pkg/client"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/sender/v1/senderv1connect"
)

const (
	distinctQuestions = 1 << 18
	rounds            = 3
	batchSize         = 100
	suspensions       = 200
)

func (r *run) throughput(ctx context.Context) error {
	cache, err := connectRedis(r.redisURL)
	if err != nil {
		return err
	}
	defer func() { _ = errors.Join(cache.FlushAll(ctx).Err(), cache.Close()) }()
	if err := (cachedRegistry{cache}).fill(ctx, r.register); err != nil {
		return err
	}
	baselines := map[string]string{}
	for _, kind := range []string{emptyGRPC, emptyConnect, redisDesign} {
		address, started, err := r.startBaseline(ctx, kind)
		if err != nil {
			return err
		}
		defer started.stop()
		baselines[kind] = address
	}

	questions := r.register.questions(distinctQuestions)
	verify, reputation := verifyCalls(questions), reputationCalls(questions)
	const getReputation, batchVerify = senderv1connect.SenderIdRegistryServiceGetReputationProcedure, senderv1connect.SenderIdRegistryServiceBatchVerifyProcedure
	rates, err := medianRates(r.each, map[string]target{
		"empty grpc":            {baselines[emptyGRPC], verifyProcedure, r.serviceToken, uncheckedCalls(verify)},
		"empty connect":         {baselines[emptyConnect], verifyProcedure, r.serviceToken, uncheckedCalls(verify)},
		"redis":                 {baselines[redisDesign], verifyProcedure, r.serviceToken, verify},
		"Verify grpc":           {r.reader.grpc, verifyProcedure, r.serviceToken, verify},
		"Verify connect":        {r.reader.lookup, verifyProcedure, r.serviceToken, verify},
		"GetReputation grpc":    {r.reader.grpc, getReputation, r.serviceToken, reputation},
		"GetReputation connect": {r.reader.lookup, getReputation, r.serviceToken, reputation},
		"batch":                 {r.reader.grpc, batchVerify, r.serviceToken, batchCalls(questions, batchSize)},
	})
	if err != nil {
		return err
	}

	note("An empty grpc-go handler", thousands(rates["empty grpc"])+" calls/s")
	note("An empty Connect handler", thousands(rates["empty connect"])+" calls/s")
	note("Connect with one Redis GET", thousands(rates["redis"])+" calls/s")
	for _, rpc := range []string{"Verify", "GetReputation"} {
		rate := rates[rpc+" grpc"]
		ofEmpty, ofRedis := rate/rates["empty grpc"], rate/rates["redis"]
		judge(rpc+", grpc-go port", fmt.Sprintf("%s calls/s: %.2f × empty, %.1f × Redis", thousands(rate), ofEmpty, ofRedis), "≥ 0.8 ×, ≥ 5 ×", ofEmpty >= 0.8 && ofRedis >= 5)
		rate = rates[rpc+" connect"]
		ofEmpty = rate / rates["empty connect"]
		judge(rpc+", Connect port", fmt.Sprintf("%s calls/s: %.2f × empty", thousands(rate), ofEmpty), "≥ 0.85 ×", ofEmpty >= 0.85)
	}
	ids := rates["batch"] * batchSize
	judge("BatchVerify of 100, grpc-go port", fmt.Sprintf("%s IDs/s: %.0f × Redis", thousands(ids), ids/rates["redis"]), "≥ 100 ×", ids >= 100*rates["redis"])
	if r.chart == "" {
		return nil
	}
	return writeChart(r.chart, fmt.Sprintf("Calls a second, with %s sender IDs", thousands(float64(r.register.size))), []bar{
		{"Empty grpc-go handler", rates["empty grpc"], false}, {"Verify, grpc-go port", rates["Verify grpc"], true},
		{"Empty Connect handler", rates["empty connect"], false}, {"Verify, Connect port", rates["Verify connect"], true},
		{"Connect with one Redis GET", rates["redis"], false},
	})
}

// medianRates has the targets take turns, so that a slow spell of the machine falls on all.
func medianRates(each time.Duration, targets map[string]target) (map[string]float64, error) {
	samples := map[string][]float64{}
	for round := range 1 + rounds {
		for name, t := range targets {
			if round == 0 {
				if _, err := t.saturate(each / 4); err != nil {
					return nil, fmt.Errorf("%s: %w", name, err)
				}
				continue
			}
			rate, err := t.saturate(each)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", name, err)
			}
			samples[name] = append(samples[name], rate)
		}
	}
	medians := map[string]float64{}
	for name, rates := range samples {
		medians[name] = percentile(rates, 50)
	}
	return medians, nil
}

func (r *run) localCopy(ctx context.Context) error {
	remote, err := client.New(client.Config{URLs: []string{"http://" + r.reader.lookup}, Token: r.serviceToken})
	if err != nil {
		return err
	}
	began := time.Now()
	local, err := remote.Local(ctx)
	if err != nil {
		return err
	}
	defer local.Close()
	note("Loading a local copy", seconds(time.Since(began)))

	var registered []question
	for _, q := range r.register.questions(distinctQuestions) {
		if local.Verify(q.value, q.tenant).Status != q.status {
			return fmt.Errorf("the local copy is wrong about %s", q.value)
		}
		if q.status != senderv1.RegistryStatus_REGISTRY_STATUS_UNKNOWN {
			registered = append(registered, q)
		}
	}
	result := testing.Benchmark(func(b *testing.B) {
		for i := 0; b.Loop(); i++ {
			q := &registered[i%len(registered)]
			local.Verify(q.value, q.tenant)
		}
	})
	judge("Verify from a local copy", fmt.Sprintf("%d ns, %d allocations", result.NsPerOp(), result.AllocsPerOp()), "≤ 250 ns, none", result.NsPerOp() <= 250 && result.AllocsPerOp() == 0)
	return r.suspensions(ctx, remote, local)
}

// suspensions times each from before it is asked for, through the gateway and the other replica.
func (r *run) suspensions(ctx context.Context, remote *client.Client, local *client.Local) error {
	rows, _ := r.db.Query(ctx, `SELECT id::text, value FROM sender_registry.sender_ids WHERE state = 'ACTIVE' LIMIT $1`, suspensions)
	senders, err := pgx.CollectRows(rows, pgx.RowToStructByPos[struct{ ID, Value string }])
	if err != nil {
		return err
	}
	const suspended = senderv1.RegistryStatus_REGISTRY_STATUS_SUSPENDED
	var toReplica, toCopy []time.Duration
	for _, s := range senders {
		began := time.Now()
		if _, err := apiclient.Post[apiclient.None](ctx, r.admin, "/v1/admin/sender-ids/"+s.ID+"/suspend", map[string]string{"reason": "benchmark"}); err != nil {
			return err
		}
		err := await(ctx, time.Millisecond, func() (bool, error) {
			answer, err := remote.Verify(ctx, s.Value, r.register.tenant(0))
			return answer.Status == suspended, err
		})
		toReplica = append(toReplica, time.Since(began))
		err = errors.Join(err, await(ctx, time.Millisecond, func() (bool, error) { return local.Verify(s.Value, r.register.tenant(0)).Status == suspended, nil }))
		if toCopy = append(toCopy, time.Since(began)); err != nil {
			return err
		}
	}
	judge("A suspension reaching another replica, and its local copy", fmt.Sprintf("p99 %s, %s", millis(percentile(toReplica, 99)), millis(percentile(toCopy, 99))),
		"≤ 250 ms", percentile(toCopy, 99) <= 250*time.Millisecond)
	return nil
}

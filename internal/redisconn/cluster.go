package redisconn

import (
	"context"
	"sync/atomic"

	"github.com/redis/go-redis/v9"
)

// clusterRouting asks the first server what it is, and if it is a cluster's node hands
// every command to a cluster client. It is a hook because services are given a *redis.Client.
type clusterRouting struct {
	seed      *Conn
	cluster   *redis.ClusterClient
	isCluster atomic.Pointer[bool]
}

// direct marks the commands that are for the first server itself: the question of what it
// is, and those with which go-redis opens a connection to it.
type direct struct{}

func (r *clusterRouting) inCluster(ctx context.Context) (bool, error) {
	if ctx.Value(direct{}) != nil {
		return false, nil
	}
	if known := r.isCluster.Load(); known != nil {
		return *known, nil
	}
	server, err := r.seed.Describe(context.WithValue(ctx, direct{}, true))
	if err != nil {
		return false, err
	}
	isCluster := server.Mode == "cluster"
	r.isCluster.Store(&isCluster)
	return isCluster, nil
}

func (r *clusterRouting) DialHook(next redis.DialHook) redis.DialHook { return next }

func (r *clusterRouting) ProcessHook(next redis.ProcessHook) redis.ProcessHook {
	return func(ctx context.Context, cmd redis.Cmder) error {
		switch inCluster, err := r.inCluster(ctx); {
		case err != nil:
			return err
		case !inCluster:
			return next(ctx, cmd)
		}
		// The cluster client would try a silent node four times.
		ctx, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		return r.cluster.Process(ctx, cmd)
	}
}

func (r *clusterRouting) ProcessPipelineHook(next redis.ProcessPipelineHook) redis.ProcessPipelineHook {
	return func(ctx context.Context, cmds []redis.Cmder) error {
		switch inCluster, err := r.inCluster(ctx); {
		case err != nil:
			return err
		case !inCluster:
			return next(ctx, cmds)
		}
		ctx, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		_, err := r.cluster.Pipelined(ctx, func(pipeline redis.Pipeliner) error { return pipeline.BatchProcess(ctx, cmds...) })
		return err
	}
}

// eachPrimary calls do for every server that holds keys, perhaps at the same time.
func (c *Conn) eachPrimary(ctx context.Context, do func(context.Context, *redis.Client) error) error {
	if c.routing != nil {
		switch inCluster, err := c.routing.inCluster(ctx); {
		case err != nil:
			return err
		case inCluster:
			return c.routing.cluster.ForEachMaster(ctx, do)
		}
	}
	return do(ctx, c.Client)
}

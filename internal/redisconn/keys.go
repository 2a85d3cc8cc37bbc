package redisconn

import (
	"context"
	"slices"

	"github.com/redis/go-redis/v9"
)

const keysPerCall = 1000

// Delete removes keys, whichever servers hold them.
func (c *Conn) Delete(ctx context.Context, keys []string) error {
	for part := range slices.Chunk(keys, keysPerCall) {
		pipeline := c.Pipeline()
		for _, key := range part {
			pipeline.Del(ctx, key)
		}
		if _, err := pipeline.Exec(ctx); err != nil {
			return err
		}
	}
	return nil
}

// DeleteMatching removes the keys that match a pattern of SCAN's, from every server.
func (c *Conn) DeleteMatching(ctx context.Context, pattern string) error {
	return c.eachPrimary(ctx, func(ctx context.Context, server *redis.Client) error {
		var keys []string
		scan := server.Scan(ctx, 0, pattern, keysPerCall).Iterator()
		for scan.Next(ctx) {
			keys = append(keys, scan.Val())
		}
		if err := scan.Err(); err != nil {
			return err
		}
		return c.Delete(ctx, keys)
	})
}

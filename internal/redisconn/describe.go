package redisconn

import (
	"cmp"
	"context"
	"strings"

	"github.com/redis/go-redis/v9"
)

// Server is what a server says of itself. What it does not say is empty.
type Server struct {
	Version string
	// Mode is standalone, cluster or sentinel.
	Mode string
}

// Describe asks a server what it is. HELLO needs no permission, unlike INFO, which is
// tried for a server or proxy that does not know HELLO.
func (c *Conn) Describe(ctx context.Context) (Server, error) {
	hello := redis.NewMapStringInterfaceCmd(ctx, "hello", cmp.Or(c.protocol, 3))
	err := c.Process(ctx, hello)
	if err == nil {
		field := func(name string) string {
			text, _ := hello.Val()[name].(string)
			return text
		}
		return Server{Version: field("version"), Mode: field("mode")}, nil
	}
	if !isUnknownCommand(err) {
		return Server{}, err
	}
	info := c.InfoMap(ctx, "server")
	if err := info.Err(); err != nil && !isUnknownCommand(err) {
		return Server{}, err
	}
	return Server{Version: info.Item("Server", "redis_version"), Mode: info.Item("Server", "redis_mode")}, nil
}

func isUnknownCommand(err error) bool {
	return redis.HasErrorPrefix(err, "NOPROTO") || redis.IsPermissionError(err) || strings.Contains(strings.ToLower(err.Error()), "unknown command")
}

// Package redisconn reaches one Redis server, a primary that Sentinel names, or a
// Redis Cluster, through the same client.
package redisconn

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/url"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/bonafide-trust/bonafide/pkg/certs"
	"github.com/bonafide-trust/bonafide/pkg/config"
)

// Redis holds only what can be done without, so it is not waited for long. Nor is a
// command sent twice: it may be a counter's.
const (
	patience  = time.Second
	noRetries = -1
)

// Conn is a client whose commands reach whichever server holds their key. The keys of one
// command must share a hash tag.
type Conn struct {
	*redis.Client
	protocol int
	routing  *clusterRouting // nil under Sentinel
}

// Open returns a Conn that connects on first use.
func Open(address config.Secret, trust *certs.Store) (*Conn, error) {
	if address == "" {
		return nil, config.Missing("redis.url")
	}
	location, err := url.Parse(address.Reveal())
	if err != nil {
		return nil, errBadURL
	}
	if location.Query().Has("master_name") {
		return openSentinel(location, trust)
	}
	return openServerOrCluster(location, trust)
}

// errBadURL leaves out the parser's words, which may quote a password.
var errBadURL = config.Invalid("redis.url", "must be a URL such as redis://host:6379/0, or redis://sentinel:26379/0?master_name=name")

func openSentinel(location *url.URL, trust *certs.Store) (*Conn, error) {
	options, err := redis.ParseFailoverURL(location.String())
	if err != nil {
		return nil, errBadURL
	}
	if options.ReplicaOnly || options.RouteByLatency || options.RouteRandomly {
		return nil, config.Invalid("redis.url", "must not send commands to replicas, which cannot be written to")
	}
	options.DialTimeout, options.ReadTimeout, options.WriteTimeout, options.PoolTimeout = patience, patience, patience, patience
	options.MaxRetries, options.DialerRetries, options.ContextTimeoutEnabled = noRetries, 1, true
	options.Dialer = dialer(options.TLSConfig, trust)
	return &Conn{Client: redis.NewFailoverClient(options), protocol: options.Protocol}, nil
}

func openServerOrCluster(location *url.URL, trust *certs.Store) (*Conn, error) {
	query := location.Query()
	otherNodes := query["addr"]
	query.Del("addr")
	location.RawQuery = query.Encode()
	options, err := redis.ParseURL(location.String())
	if err != nil {
		return nil, errBadURL
	}
	options.DialTimeout, options.ReadTimeout, options.WriteTimeout, options.PoolTimeout = patience, patience, patience, patience
	options.MaxRetries, options.DialerRetries, options.ContextTimeoutEnabled = noRetries, 1, true
	options.Dialer = dialer(options.TLSConfig, trust)

	conn := &Conn{Client: redis.NewClient(options), protocol: options.Protocol}
	conn.routing = &clusterRouting{seed: conn, cluster: redis.NewClusterClient(&redis.ClusterOptions{
		Addrs: append([]string{options.Addr}, otherNodes...), Dialer: options.Dialer,
		Username: options.Username, Password: options.Password, Protocol: options.Protocol, PoolSize: options.PoolSize,
		DialTimeout: patience, ReadTimeout: patience, WriteTimeout: patience, PoolTimeout: patience,
		DialerRetries: 1, ContextTimeoutEnabled: true,
	})}
	if len(otherNodes) > 0 {
		conn.routing.isCluster.Store(new(true))
	}
	conn.AddHook(conn.routing)
	return conn, nil
}

// dialer checks each server's certificate against that server's own name, with the
// authorities of the moment.
func dialer(fromURL *tls.Config, trust *certs.Store) func(context.Context, string, string) (net.Conn, error) {
	return func(ctx context.Context, network, address string) (net.Conn, error) {
		current := fromURL.Clone()
		if current != nil {
			current.ServerName, _, _ = net.SplitHostPort(address)
			trust.Complete(current)
		}
		return redis.NewDialer(&redis.Options{DialTimeout: patience, TLSConfig: current})(ctx, network, address)
	}
}

// Close closes every connection.
func (c *Conn) Close() error {
	if c.routing == nil {
		return c.Client.Close()
	}
	return errors.Join(c.Client.Close(), c.routing.cluster.Close())
}

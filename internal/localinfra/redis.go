package localinfra

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"time"

	"github.com/alicebob/miniredis/v2"
)

// expiryTick is how early or late a key may expire in miniredis. Each tick
// visits every key, so it should not be much shorter.
const expiryTick = 20 * time.Millisecond

// StartRedis runs redis-server if it is on PATH, and otherwise miniredis in
// this process. Either way it starts empty and asks for no password.
func StartRedis(ctx context.Context, opts Options) (*Server, error) {
	return start(ctx, "redis", opts, launchRedis)
}

func launchRedis(ctx context.Context, opts Options) (instance, error) {
	recordPath := filepath.Join(opts.Dir, "redis.child")
	if err := readChildRecord(recordPath).stopOrphan(ctx, opts.Logger); err != nil {
		return instance{}, err
	}
	path, err := exec.LookPath("redis-server")
	if err != nil {
		opts.Logger.InfoContext(ctx, "redis-server is not installed; running miniredis in process")
		return launchMiniredis(opts.Port)
	}
	// Redis would load a snapshot that a client once asked for with SAVE.
	if err := ignoreMissing(os.Remove(filepath.Join(opts.Dir, "dump.rdb"))); err != nil {
		return instance{}, err
	}
	return onPort(ctx, opts.Port, func(port int) (instance, error) {
		redis, err := command{
			path:       path,
			args:       []string{"--bind", loopback, "--port", strconv.Itoa(port), "--save", "", "--appendonly", "no"},
			workDir:    opts.Dir,
			logPath:    filepath.Join(opts.Dir, "redis.log"),
			recordPath: recordPath,
		}.serve(ctx, "Ready to accept connections")
		if err != nil {
			return instance{}, err
		}
		return instance{url: "redis://" + address(port), port: port, stop: redis.stop, wait: redis.wait}, nil
	})
}

func launchMiniredis(port int) (instance, error) {
	redis := miniredis.NewMiniRedis()
	if err := redis.StartAddr(address(port)); err != nil {
		return instance{}, err
	}
	port = redis.Server().Addr().Port

	stopping, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		defer redis.Close()
		expireKeys(redis, stopping)
	}()
	return instance{
		url:  "redis://" + address(port),
		port: port,
		stop: func() { close(stopping) },
		wait: func() error { <-stopped; return nil },
	}, nil
}

// expireKeys tells miniredis that time passes; left alone, it expires nothing.
func expireKeys(redis *miniredis.Miniredis, stopping <-chan struct{}) {
	ticker := time.NewTicker(expiryTick)
	defer ticker.Stop()
	for last := time.Now(); ; {
		select {
		case <-stopping:
			return
		case now := <-ticker.C:
			redis.FastForward(now.Sub(last))
			last = now
		}
	}
}

package localinfra

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync/atomic"

	"github.com/nats-io/nats-server/v2/server"
)

// StartNATS runs NATS in this process, without authentication, with JetStream
// stored under opts.Dir.
func StartNATS(ctx context.Context, opts Options) (*Server, error) {
	return start(ctx, "nats", opts, launchNATS)
}

func launchNATS(ctx context.Context, opts Options) (instance, error) {
	nats, err := server.NewServer(natsOptions(opts))
	if err != nil {
		return instance{}, err
	}
	log := &natsLog{logger: opts.Logger}
	nats.SetLogger(log, false, false)

	// Start returns once the streams are recovered and the port is open. It
	// cannot be interrupted, and reports failure only to the log.
	nats.Start()
	err = cmp.Or(log.fatalError(), ctx.Err())
	addr, listening := nats.Addr().(*net.TCPAddr)
	if err != nil || !listening {
		nats.Shutdown()
		nats.WaitForShutdown()
		return instance{}, cmp.Or(err, errors.New("the server did not open its port"))
	}
	return instance{
		url:  "nats://" + address(addr.Port),
		port: addr.Port,
		stop: nats.Shutdown,
		wait: func() error {
			nats.WaitForShutdown()
			return log.fatalError()
		},
	}, nil
}

func natsOptions(opts Options) *server.Options {
	return &server.Options{
		ServerName: "bonafide",
		Host:       loopback,
		Port:       cmp.Or(opts.Port, server.RANDOM_PORT),
		NoSigs:     true,
		JetStream:  true,
		StoreDir:   opts.Dir,
		// By default an acknowledged message waits up to two minutes for fsync.
		SyncAlways: !opts.Throwaway,
	}
}

// natsLog adapts slog to the server's logger, and keeps the first fatal error
// where the server's own logger would end the process.
type natsLog struct {
	logger *slog.Logger
	fatal  atomic.Pointer[string]
}

func (l *natsLog) fatalError() error {
	if message := l.fatal.Load(); message != nil {
		return errors.New(*message)
	}
	return nil
}

func (l *natsLog) Fatalf(format string, args ...any) {
	message := fmt.Sprintf(format, args...)
	l.fatal.CompareAndSwap(nil, &message)
	l.logger.Error(message)
}

func (l *natsLog) Errorf(format string, args ...any)  { l.logger.Error(fmt.Sprintf(format, args...)) }
func (l *natsLog) Warnf(format string, args ...any)   { l.logger.Warn(fmt.Sprintf(format, args...)) }
func (l *natsLog) Noticef(format string, args ...any) { l.logger.Debug(fmt.Sprintf(format, args...)) }
func (l *natsLog) Debugf(format string, args ...any)  { l.Noticef(format, args...) }
func (l *natsLog) Tracef(format string, args ...any)  { l.Noticef(format, args...) }

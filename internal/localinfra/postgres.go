package localinfra

import (
	"context"
	"net/url"
	"strconv"
)

const (
	superuser = "postgres"
	database  = "bonafide"
)

// StartPostgres runs Postgres with its data under opts.Dir, creating the
// database on first use. The URL connects to it as the superuser.
//
// Installed binaries are preferred. Without any, Postgres is downloaded once
// into the cache folder.
func StartPostgres(ctx context.Context, opts Options) (*Server, error) {
	return startPostgres(ctx, opts, defaultBinarySource())
}

func startPostgres(ctx context.Context, opts Options, source binarySource) (*Server, error) {
	return start(ctx, "postgres", opts, func(ctx context.Context, opts Options) (instance, error) {
		return launchPostgres(ctx, opts, source)
	})
}

func launchPostgres(ctx context.Context, opts Options, source binarySource) (instance, error) {
	c, err := openCluster(ctx, opts)
	if err != nil {
		return instance{}, err
	}
	defer c.close()

	major, err := c.majorVersion()
	if err != nil {
		return instance{}, err
	}
	if c.binDir, err = source.find(ctx, major, c.account, opts.Logger); err != nil {
		return instance{}, err
	}
	if major == 0 {
		if err := c.create(ctx); err != nil {
			return instance{}, err
		}
	}
	password, err := c.password()
	if err != nil {
		return instance{}, err
	}
	return onPort(ctx, opts.Port, func(port int) (instance, error) {
		postgres, err := c.command("postgres", dataName, postgresArgs(port, opts.Throwaway)...).
			serve(ctx, "database system is ready to accept") // A standby says "read-only connections".
		if err != nil {
			return instance{}, err
		}
		return instance{url: postgresURL(port, password), port: port, stop: postgres.stop, wait: postgres.wait}, nil
	})
}

func postgresArgs(port int, throwaway bool) []string {
	args := []string{
		"--listen_addresses=" + loopback,
		"--port=" + strconv.Itoa(port),
		"--unix_socket_directories=", // A socket's path is limited to about 100 bytes.
		"--max_connections=300",
		// We read the log, and some distributions send it elsewhere.
		"--logging_collector=off",
		"--log_destination=stderr",
	}
	if throwaway {
		args = append(args, "--fsync=off", "--synchronous_commit=off", "--full_page_writes=off")
	}
	return args
}

func postgresURL(port int, password string) string {
	u := url.URL{
		Scheme:   "postgres",
		User:     url.UserPassword(superuser, password),
		Host:     address(port),
		Path:     database,
		RawQuery: "sslmode=disable",
	}
	return u.String()
}

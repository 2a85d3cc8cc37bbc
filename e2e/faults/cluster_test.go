package faults

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/moby/moby/client"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/require"
	"github.com/testcontainers/testcontainers-go"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
)

// Postgres and NATS each have a network, so that a replica can lose one and keep the
// other. Docker publishes a container's ports through its first network by name.
const (
	servicesNetwork = "1-services"
	postgresNetwork = "2-postgres"
	natsNetwork     = "3-nats"
)

const (
	// sharedDir is a volume that every service has: keys, files and the sandbox's settings.
	sharedDir   = "/var/lib/bonafide"
	lookupPort  = 8082
	natsPort    = 4222
	monitorPort = 8222
)

const natsConfig = `
http_port: 8222
jetstream { store_dir: /data, sync_interval: always }
cluster {
  name: faults
  port: 6222
  routes: ["nats://nats-1:6222", "nats://nats-2:6222", "nats://nats-3:6222"]
  no_advertise: true
}
`

// cluster is Bonafide as it is deployed, and the test's own ways into it.
type cluster struct {
	docker *docker
	bounds bounds

	postgres, redis, sandbox *node
	nats                     []*node
	// Each gateway calls the registry of its own number, so a client knows which replica took a write.
	gateways, registries []*node
	// singles are the services that have one replica.
	singles []*node

	db *pgxpool.Pool
	js jetstream.JetStream

	tenant                       uuid.UUID
	adminKey, tenantKey, peerKey string
	// token is what a routing engine shows to the look-up ports.
	token string
}

func (c *cluster) services() []*node { return slices.Concat(c.gateways, c.registries, c.singles) }

func (c *cluster) nodes() []*node {
	return slices.Concat([]*node{c.postgres, c.redis, c.sandbox}, c.nats, c.services())
}

func startCluster(ctx context.Context, t *testing.T, b bounds) *cluster {
	c := &cluster{docker: connectDocker(t), bounds: b, tenant: uuid.New()}
	images, err := buildImages(ctx)
	require.NoError(t, err, "build the images")
	password := rand.Text()
	c.describe(images, password)
	t.Cleanup(func() {
		for _, n := range c.nodes() {
			if t.Failed() && n.container != nil {
				t.Logf("the end of the log of %s:\n%s", n.name, n.lastWords())
			}
		}
	})

	for _, name := range []string{servicesNetwork, postgresNetwork, natsNetwork} {
		_, err := c.docker.NetworkCreate(ctx, c.docker.prefix+name, client.NetworkCreateOptions{Labels: c.docker.labels})
		require.NoError(t, err)
	}
	_, err = c.docker.VolumeCreate(ctx, client.VolumeCreateOptions{Name: c.docker.prefix + "shared", Labels: c.docker.labels})
	require.NoError(t, err)
	require.NoError(t, c.launch(ctx, slices.Concat([]*node{c.postgres, c.redis, c.sandbox}, c.nats)))

	c.db, err = pgxpool.New(ctx, c.adminURL(password))
	require.NoError(t, err)
	t.Cleanup(c.db.Close)
	c.connectNATS(t)

	require.NoError(t, c.provision(ctx, config.Secret(c.adminURL(password)), config.Secret(password)))
	require.NoError(t, c.launch(ctx, c.gateways))
	require.NoError(t, c.openAccounts(ctx))
	rest := slices.Concat(c.registries, c.singles)
	for _, n := range rest {
		n.env["BONAFIDE_AUTH_CLIENT_SECRET"] = c.peerKey
	}
	require.NoError(t, c.launch(ctx, rest))
	return c
}

func (c *cluster) launch(ctx context.Context, nodes []*node) error {
	return together(nodes, func(n *node) error {
		if err := c.docker.run(ctx, n); err != nil {
			return err
		}
		return n.awaitReady(ctx)
	})
}

func (c *cluster) describe(images map[string]string, password string) {
	c.postgres = &node{
		name: "postgres", image: images["IMAGE_POSTGRES"], networks: []string{postgresNetwork}, ports: []int{5432},
		command: []string{"postgres", "-c", "max_connections=300"},
		env:     map[string]string{"POSTGRES_PASSWORD": password, "POSTGRES_INITDB_ARGS": "--no-sync"},
		ready: func(ctx context.Context, _ *node) error {
			conn, err := pgx.Connect(ctx, c.adminURL(password))
			if err != nil {
				return err
			}
			return conn.Close(ctx)
		},
	}
	c.redis = &node{
		name: "redis", image: images["IMAGE_REDIS"], networks: []string{servicesNetwork}, ports: []int{6379},
		command: []string{"redis-server", "--save", ""},
		ready:   func(ctx context.Context, _ *node) error { return c.askRedis(ctx, "PING").Err() },
	}
	shared := []string{c.docker.prefix + "shared:" + sharedDir}
	c.sandbox = &node{
		name: "sandbox", image: images["IMAGE_BONAFIDE"], networks: []string{servicesNetwork}, ports: []int{8100}, mounts: shared,
		command: []string{"sandbox", "--listen", ":8100", "--advertise", "sandbox", "--data", sharedDir + "/sandbox"},
		ready: func(_ context.Context, n *node) error {
			// It says so once it has written the settings that the services read.
			return unless(strings.Contains(n.lastWords(), "settings.yaml"), "it has not written its settings")
		},
	}
	for i := 1; i <= 3; i++ {
		name := fmt.Sprint("nats-", i)
		c.nats = append(c.nats, &node{
			name: name, image: images["IMAGE_NATS"], networks: []string{natsNetwork}, ports: []int{monitorPort, natsPort}, volume: "/data",
			command: []string{"nats-server", "--name", name, "--config", "/nats.conf"},
			files:   []testcontainers.ContainerFile{{Reader: strings.NewReader(natsConfig), ContainerFilePath: "/nats.conf", FileMode: 0o644}},
			ready:   answers("/healthz"),
		})
	}

	service := func(name, service string, ports ...int) *node {
		return &node{
			name: name, alias: service, image: images["IMAGE_BONAFIDE"], ports: ports, mounts: shared,
			networks: []string{servicesNetwork, postgresNetwork, natsNetwork},
			command:  []string{"serve", service, "--config", sharedDir + "/sandbox/settings.yaml"},
			env:      c.settings(service, password),
			ready:    answers("/readyz"),
		}
	}
	for i := 1; i <= 2; i++ {
		gateway, registry := service(fmt.Sprint("gateway-", i), "gateway", 8080), service(fmt.Sprint("sender-registry-", i), "sender-registry", 8081, lookupPort)
		gateway.env["BONAFIDE_GATEWAY_UPSTREAMS_REGISTRY"] = "http://" + registry.name + ":8081"
		c.gateways, c.registries = append(c.gateways, gateway), append(c.registries, registry)
	}
	for i, name := range []string{"reputation-worker", "regulator-exporter", "identity-resolver", "eidv-orchestrator", "dlq-replayer"} {
		c.singles = append(c.singles, service(name, name, 8084+i))
	}
}

func (c *cluster) settings(service, password string) map[string]string {
	env := map[string]string{}
	for name, value := range map[string]string{
		"log.level":                      "warn",
		"public_url":                     "http://gateway:8080",
		"postgres.url":                   "postgres://" + postgres.SchemaOf(service) + ":" + password + "@postgres/postgres?sslmode=disable&connect_timeout=20",
		"nats.url":                       "nats://nats-1:4222,nats://nats-2:4222,nats://nats-3:4222",
		"nats.replicas":                  "3",
		"redis.url":                      "redis://redis:6379/0",
		"blobs.url":                      "file://" + sharedDir + "/blobs",
		"wrapping_key.path":              sharedDir + "/wrapping-key.json",
		"auth.jwks_url":                  "http://gateway:8080/.well-known/jwks.json",
		"auth.token_url":                 "http://gateway:8080/oauth/token",
		"gateway.upstreams.reputation":   "http://reputation-worker:8084",
		"gateway.upstreams.exporter":     "http://regulator-exporter:8085",
		"gateway.upstreams.identity":     "http://identity-resolver:8086",
		"gateway.upstreams.eidv":         "http://eidv-orchestrator:8087",
		"gateway.upstreams.dlq":          "http://dlq-replayer:8088",
		"gateway.rate_limit":             "100000",
		"gateway.service_token_lifetime": "3h",
		"registry.reputation_url":        "http://reputation-worker:8084",
		"registry.verify.stale_for":      c.bounds.stale.String(),
		"registry.verify.isolated_for":   c.bounds.isolated.String(),
		"exporter.registry_url":          "http://sender-registry:8081",
		"exporter.signer.key_path":       sharedDir + "/export-key.pem",
		"dlq.identity_url":               "http://identity-resolver:8086",
		"dlq.eidv_url":                   "http://eidv-orchestrator:8087",
		// The sweeper runs often, to show that it does, but replays nothing: only clients cause effects.
		"dlq.sweep.interval": "2s",
		"dlq.sweep.grace":    "24h",
	} {
		env[config.Variable(name)] = value
	}
	return env
}

// provision makes the services' roles and key files.
func (c *cluster) provision(ctx context.Context, adminURL, password config.Secret) error {
	for _, n := range slices.Concat(c.gateways[:1], c.registries[:1], c.singles) {
		if _, err := postgres.Provision(ctx, adminURL, n.alias, password); err != nil {
			return err
		}
	}
	return together([][]string{
		{"bonafide", "wrapping-key", "create", sharedDir + "/wrapping-key.json"},
		{"bonafide", "export", "create-key", sharedDir + "/export-key.pem"},
	}, func(command []string) error {
		_, err := c.sandbox.exec(ctx, command...)
		return err
	})
}

func (c *cluster) openAccounts(ctx context.Context) (err error) {
	if c.adminKey, err = c.gateways[0].exec(ctx, "bonafide", "keys", "bootstrap", "admin"); err != nil {
		return err
	}
	type newKey struct {
		TenantID uuid.UUID    `json:"tenantId,omitzero"`
		Name     string       `json:"name"`
		UserID   string       `json:"userId"`
		Roles    []auth.Role  `json:"roles,omitempty"`
		Scopes   []auth.Scope `json:"scopes,omitempty"`
	}
	admin := apiclient.Client{URL: c.gateways[0].url(), Key: c.adminKey}
	_, tenantErr := apiclient.Post[apiclient.None](ctx, admin, "/v1/admin/tenants", fields{"tenantId": c.tenant.String(), "name": "Steady Traders"})
	tenant, tenantKeyErr := apiclient.Post[struct{ Secret string }](ctx, admin, "/v1/admin/keys", newKey{TenantID: c.tenant, Name: "workload", UserID: "tenant", Scopes: auth.Scopes})
	peer, peerErr := apiclient.Post[struct{ Secret string }](ctx, admin, "/v1/admin/keys", newKey{Name: "services", UserID: "services", Roles: []auth.Role{auth.RoleService}})
	grant, grantErr := apiclient.Post[struct {
		Token string `json:"access_token"`
	}](ctx, apiclient.Client{URL: admin.URL, Key: peer.Secret}, "/oauth/token", apiclient.None{})
	c.tenantKey, c.peerKey, c.token = tenant.Secret, peer.Secret, grant.Token
	return errors.Join(tenantErr, tenantKeyErr, peerErr, grantErr)
}

func (c *cluster) connectNATS(t *testing.T) {
	var urls []string
	for _, n := range c.nats {
		urls = append(urls, "nats://"+n.address(natsPort))
	}
	conn, err := nats.Connect(strings.Join(urls, ","), nats.RetryOnFailedConnect(true), nats.MaxReconnects(-1), nats.ReconnectWait(pollInterval), nats.ReconnectBufSize(-1))
	require.NoError(t, err)
	t.Cleanup(conn.Close)
	c.js, err = jetstream.New(conn)
	require.NoError(t, err)
}

func (c *cluster) adminURL(password string) string {
	return "postgres://postgres:" + password + "@" + c.postgres.address(5432) + "/postgres?sslmode=disable"
}

// askRedis sends a command that has no arguments.
func (c *cluster) askRedis(ctx context.Context, command string) *redis.Cmd {
	conn := redis.NewClient(&redis.Options{Addr: c.redis.address(6379), ReadTimeout: attemptTimeout})
	defer func() { _ = conn.Close() }()
	return conn.Do(ctx, command)
}

func answers(path string) func(context.Context, *node) error {
	return func(ctx context.Context, n *node) error {
		_, err := n.get(ctx, path)
		return err
	}
}

func (n *node) get(ctx context.Context, path string) ([]byte, error) {
	body, err := apiclient.Client{URL: n.url()}.Open(ctx, http.MethodGet, path, nil, nil)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", n.name, err)
	}
	defer body.Close()
	return io.ReadAll(body)
}

package bus_test

import (
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nkeys"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/internal/testpki"
	"github.com/bonafide-trust/bonafide/pkg/bus"
	"github.com/bonafide-trust/bonafide/pkg/certs"
	"github.com/bonafide-trust/bonafide/pkg/config"
)

var quiet = slog.New(slog.DiscardHandler)

func connect(t *testing.T, url string, cfg bus.Config) *bus.Bus {
	cfg.URL = config.Secret(url)
	b, err := bus.Connect("example", cfg, quiet)
	require.NoError(t, err)
	t.Cleanup(b.Close)
	return b
}

func awaitProblem(t *testing.T, b *bus.Bus, want string) {
	testenv.Await(t, want, func() bool { return strings.Contains(strings.ToLower(fmt.Sprint(b.Problem())), want) })
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func file(t *testing.T, content []byte) string {
	path := filepath.Join(t.TempDir(), "secret")
	require.NoError(t, os.WriteFile(path, content, 0o600))
	return path
}

func TestLoggingInByPasswordOrNKey(t *testing.T) {
	key := must(nkeys.CreateUser())
	url := testenv.StartNATSWith(t, fmt.Sprintf(`authorization { users: [{user: example, password: one}, {user: other, password: two}, {nkey: %s}] }`, must(key.PublicKey())))
	for _, cfg := range []bus.Config{{Password: "one"}, {User: "other", Password: "two"}, {NKeyPath: file(t, must(key.Seed()))}} {
		testenv.Await(t, "a login", connect(t, url, cfg).Connected)
	}
	awaitProblem(t, connect(t, url, bus.Config{Password: "two"}), "authorization violation")
}

func TestLoggingInByCredentialsFile(t *testing.T) {
	operator, system, account, user := must(nkeys.CreateOperator()), must(nkeys.CreateAccount()), must(nkeys.CreateAccount()), must(nkeys.CreateUser())
	vouchFor := func(key nkeys.KeyPair) string {
		return fmt.Sprintf("%s: %q\n", must(key.PublicKey()), must(jwt.NewAccountClaims(must(key.PublicKey())).Encode(operator)))
	}
	url := testenv.StartNATSWith(t, fmt.Sprintf("operator: %q\nsystem_account: %s\nresolver: MEMORY\nresolver_preload {\n%s%s}",
		must(jwt.NewOperatorClaims(must(operator.PublicKey())).Encode(operator)), must(system.PublicKey()), vouchFor(system), vouchFor(account)))
	creds := must(jwt.FormatUserConfig(must(jwt.NewUserClaims(must(user.PublicKey())).Encode(account)), must(user.Seed())))
	testenv.Await(t, "a login", connect(t, url, bus.Config{CredsPath: file(t, creds)}).Connected)
}

func TestTLSFollowsTheAuthorities(t *testing.T) {
	ca := testpki.NewAuthority(t)
	server, files := ca.Issue(), ca.Issue().Settings()
	url := testenv.StartNATSWith(t, fmt.Sprintf(`tls { cert_file: %q, key_file: %q, ca_file: %q, verify: true }`, server.CertPath, server.KeyPath, ca.CertPath))
	testpki.Overwrite(t, files.CAPath, testpki.NewAuthority(t).CertPath)
	cfg := bus.Config{Certs: must(certs.Load(files, quiet))}

	b := connect(t, url, cfg)
	awaitProblem(t, b, "unknown authority")
	testpki.Overwrite(t, files.CAPath, ca.CertPath)
	testenv.Await(t, "the new authority to be used", b.Connected)

	plain := testenv.StartNATSWith(t, "")
	awaitProblem(t, connect(t, strings.Replace(plain, "nats://", "tls://", 1), cfg), "secure connection not available")
	testenv.Await(t, "nats:// to need no TLS", connect(t, plain, cfg).Connected)
}

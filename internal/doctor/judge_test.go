package doctor

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/settings"
)

// verdict returns the status of the only finding, or OK if there is none.
func verdict(t *testing.T, judge func(*notes)) Status {
	t.Helper()
	var n notes
	judge(&n)
	n.otherwise("")
	for _, finding := range n.findings[1:] {
		require.Equal(t, n.findings[0].Status, finding.Status, n.findings)
	}
	return n.findings[0].Status
}

func TestCertificatesAreJudgedByTheLifeTheyHaveLeft(t *testing.T) {
	const day = 24 * time.Hour
	type life struct{ began, ends time.Duration }
	file := func(lives ...life) string {
		var text []byte
		for _, l := range lives {
			public, private, err := ed25519.GenerateKey(nil)
			require.NoError(t, err)
			template := &x509.Certificate{NotBefore: time.Now().Add(l.began), NotAfter: time.Now().Add(l.ends)}
			der, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
			require.NoError(t, err)
			text = append(text, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})...)
		}
		path := filepath.Join(t.TempDir(), "file.pem")
		require.NoError(t, os.WriteFile(path, text, 0o600))
		return path
	}
	sound, expired := life{-day, 89 * day}, life{-90 * day, -time.Hour}
	for name, c := range map[string]struct {
		cert, ca string
		want     Status
	}{
		"new":                          {cert: file(sound), want: OK},
		"near its end":                 {cert: file(life{-80 * day, 10 * day}), want: Warning},
		"short-lived":                  {cert: file(life{-time.Hour, day}), want: OK},
		"short-lived and not renewed":  {cert: file(life{-day, time.Hour}), want: Warning},
		"not yet valid":                {cert: file(life{time.Hour, 90 * day}), want: Failed},
		"an expired intermediate":      {cert: file(sound, expired), want: Failed},
		"an authority and its old one": {ca: file(expired, sound), want: OK},
		"an empty file":                {ca: file(), want: Failed},
	} {
		e := &exam{Target: Target{Settings: settings.Defaults()}}
		e.Settings.TLS.CertPath, e.Settings.TLS.CAPath = c.cert, c.ca
		assert.Equal(t, c.want, verdict(t, func(n *notes) { e.checkCertificateFiles(t.Context(), n) }), name)
	}
}

func TestOnlyLoopbackMayBePlain(t *testing.T) {
	for address, want := range map[string]Status{"127.0.0.1:5432": OK, "[::1]:5432": OK, "/run/postgresql/socket": OK, "192.0.2.1:5432": Warning} {
		assert.Equal(t, want, verdict(t, func(n *notes) { judgePlain(n, "Postgres", address, "") }), address)
	}
}

func TestStreamsOnACluster(t *testing.T) {
	type peers = []*jetstream.PeerInfo
	for name, c := range map[string]struct {
		copies  int
		cluster jetstream.ClusterInfo
		want    Status
	}{
		"whole":           {3, jetstream.ClusterInfo{Leader: "a", Replicas: peers{{Current: true}, {Lag: 2}}}, OK},
		"one copy":        {1, jetstream.ClusterInfo{Leader: "a"}, Warning},
		"an offline copy": {3, jetstream.ClusterInfo{Leader: "a", Replicas: peers{{Current: true}, {Offline: true}}}, Warning},
		"a lagging copy":  {3, jetstream.ClusterInfo{Leader: "a", Replicas: peers{{Lag: 5000}}}, Warning},
		"no leader":       {3, jetstream.ClusterInfo{}, Failed},
	} {
		stream := &jetstream.StreamInfo{Config: jetstream.StreamConfig{Replicas: c.copies}, Cluster: &c.cluster}
		assert.Equal(t, c.want, verdict(t, func(n *notes) { judgeStream(n, stream, 1, true) }), name)
	}
}

func TestConsumers(t *testing.T) {
	old, busy := time.Now().Add(-time.Hour), jetstream.SequenceInfo{Last: new(time.Now())}
	for name, c := range map[string]struct {
		consumer jetstream.ConsumerInfo
		want     Status
	}{
		"quiet":      {jetstream.ConsumerInfo{Created: old}, OK},
		"busy":       {jetstream.ConsumerInfo{Created: old, Delivered: busy, NumPending: 50}, OK},
		"far behind": {jetstream.ConsumerInfo{Created: old, Delivered: busy, NumPending: 5000}, Warning},
		"retrying":   {jetstream.ConsumerInfo{Created: old, Delivered: busy, NumAckPending: 1, NumRedelivered: 1}, Warning},
		"unread":     {jetstream.ConsumerInfo{Created: old, NumPending: 1}, Failed},
	} {
		assert.Equal(t, c.want, verdict(t, func(n *notes) { judgeConsumer(n, &c.consumer) }), name)
	}
}

func TestSecretsAreHidden(t *testing.T) {
	cfg := settings.Defaults()
	cfg.Postgres.URL, cfg.NATS.URL, cfg.Auth.ClientSecret = "postgres://db/bonafide?password=in-the-query", "nats://a:half/slash@x:bad", "the-client-secret"
	assert.Equal(t, `parse "[redacted]": [redacted], [redacted] at redis://cache`,
		redactor(cfg)(`parse "nats://a:half/slash@x:bad": in-the-query, the-client-secret at redis://:p@ss@cache`))
}

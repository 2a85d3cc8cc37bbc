package service

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/bonafide-trust/bonafide/pkg/certs"
)

// WithCerts reads the files that c.TLS names, and returns settings whose Postgres,
// NATS and Redis use them. Run does so itself, unless it has been done.
func (c Config) WithCerts() (Config, error) {
	if c.certs != nil {
		return c, nil
	}
	store, err := certs.Load(c.TLS, c.Host.WithDefaults(c.Log.Level).Log)
	c.certs, c.Postgres.Certs, c.NATS.Certs, c.Redis.Certs = store, store, store, store
	return c, err
}

// Certs returns what WithCerts read.
func (c Config) Certs() *certs.Store { return c.certs }

func (rt *Runtime) openCerts() (err error) {
	if rt.cfg, err = rt.cfg.WithCerts(); err != nil {
		return err
	}
	if rt.Certs = rt.cfg.Certs(); rt.Certs != nil && rt.Certs.Leaf() != nil {
		rt.Metrics.NewGaugeFunc(prometheus.GaugeOpts{
			Name: "bonafide_tls_certificate_expiry_timestamp_seconds", Help: "When the certificate that this replica serves expires.",
		}, func() float64 { return float64(rt.Certs.Leaf().NotAfter.Unix()) })
	}
	return nil
}

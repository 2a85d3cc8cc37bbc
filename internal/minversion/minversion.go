// Package minversion states the oldest Postgres, NATS and Redis that Bonafide works with.
package minversion

import (
	"fmt"
	"regexp"
	"strconv"

	"github.com/prometheus/client_golang/prometheus"
)

// Server is a kind of server, with its oldest supported version.
type Server struct {
	Name         string
	Major, Minor int
}

// The servers. NATS gained consumers with several filters in 2.10, which is how a replica
// of the registry hears of suspensions.
var (
	Postgres = Server{Name: "Postgres", Major: 14}
	NATS     = Server{Name: "NATS", Major: 2, Minor: 10}
	Redis    = Server{Name: "Redis", Major: 6, Minor: 2}
)

var versionText = regexp.MustCompile(`^v?(\d+)(?:\.(\d+))?`)

// Check returns an error for a version such as 2.9.10 that is too old. Text that is
// no version passes, since a compatible server may give its own.
func (s Server) Check(version string) error {
	parts := versionText.FindStringSubmatch(version)
	if parts == nil {
		return nil
	}
	major, _ := strconv.Atoi(parts[1])
	minor, _ := strconv.Atoi(parts[2])
	if major < s.Major || major == s.Major && minor < s.Minor {
		return fmt.Errorf("%s %s is too old: Bonafide needs %d.%d or later", s.Name, parts[0], s.Major, s.Minor)
	}
	return nil
}

// Gauge describes the metric that is 1 while the server is too old.
func (s Server) Gauge() prometheus.GaugeOpts {
	return prometheus.GaugeOpts{
		Name: "bonafide_server_too_old", Help: "1 if a server is older than Bonafide supports.", ConstLabels: prometheus.Labels{"server": s.Name},
	}
}

// TooOld is the value of that metric.
func (s Server) TooOld(version string) float64 {
	if s.Check(version) != nil {
		return 1
	}
	return 0
}

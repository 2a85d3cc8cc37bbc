package senderregistry

import (
	"cmp"
	"crypto/x509"
	"os"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/pkg/fetch"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/senderid"
	"github.com/bonafide-trust/bonafide/pkg/senderindex"
	"github.com/bonafide-trust/bonafide/pkg/service"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/app"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/dnsproof"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/registration"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/search"
)

// Config holds the registry's settings.
type Config struct {
	Shared service.Config `koanf:"-"`

	Listen       string `koanf:"listen" help:"The address that the gateway calls."`
	LookupListen string `koanf:"lookup_listen" help:"The look-up port for Connect, gRPC and gRPC-Web."`
	GRPCListen   string `koanf:"grpc_listen" help:"The faster look-up port, for gRPC only."`

	LookupClients []string `koanf:"lookup_clients" help:"DNS names and URIs, such as SPIFFE ids. A client certificate that has one may call the look-up ports without a token."`

	ReputationURL string `koanf:"reputation_url" help:"The reputation-worker's URL, for trends and factors. Scores arrive as events without it."`

	Authority     string   `koanf:"authority" help:"The label of the register's authority, in DNS records and watermarks."`
	GenericWords  []string `koanf:"generic_words" help:"A value made only of these is refused, and a name with one added is its look-alike."`
	UploadOrigins []string `koanf:"upload_origins" help:"Origins, such as https://uploads.example.com, that a document's signedUrl may also point to."`

	AlphaCharacters string `koanf:"alpha_characters" help:"What a new ALPHA value may hold: common, or printable (ASCII 32 to 126)."`

	Verify VerifyConfig  `koanf:"verify"`
	Review ReviewConfig  `koanf:"review"`
	SMS    SMSConfig     `koanf:"sms"`
	DNS    DNSConfig     `koanf:"dns"`
	Search search.Limits `koanf:"search"`
}

// VerifyConfig holds the settings of the look-ups.
type VerifyConfig struct {
	Unregistered string        `koanf:"unregistered" help:"The action for a sender ID that is not registered: block or relabel."`
	PollInterval time.Duration `koanf:"poll_interval" help:"How often a replica asks Postgres for changes that NATS did not announce."`
	StaleFor     time.Duration `koanf:"stale_for" help:"How long a replica answers without Postgres while it has NATS."`
	IsolatedFor  time.Duration `koanf:"isolated_for" help:"How long a replica answers with neither."`
}

// ReviewConfig holds the settings of the review queue.
type ReviewConfig struct {
	BusinessDays int           `koanf:"business_days" help:"The time allowed from submission to decision."`
	ClaimFor     time.Duration `koanf:"claim_for" help:"How long a reviewer's claim lasts."`
	TimeZone     string        `koanf:"time_zone" help:"The zone in which business days are counted, such as Africa/Lagos."`
	Weekend      []string      `koanf:"weekend" help:"The days of the week that do not count."`
	Holidays     []time.Time   `koanf:"holidays" help:"Dates that do not count, such as 2027-01-01."`
}

// SMSConfig says how one-time codes are sent.
type SMSConfig struct {
	URL   string        `koanf:"url" help:"The base URL of a ChannelRouterService. Without it, verification by OTP is refused."`
	Token config.Secret `koanf:"token" help:"Sent to it as a bearer token."`
}

// DNSConfig says whom to ask for TXT records.
type DNSConfig struct {
	Resolvers []string `koanf:"resolvers" help:"DNS-over-TLS resolvers that must all agree, as host:port#certificate-name."`
	CAPath    string   `koanf:"ca_path" help:"A PEM file of the authorities to trust for them, in place of the system's."`
}

// DefaultConfig returns the defaults.
func DefaultConfig() Config {
	return Config{
		Listen:          ":8081",
		LookupListen:    ":8082",
		GRPCListen:      ":8083",
		Authority:       "bonafide",
		GenericWords:    senderindex.DefaultGenericWords(),
		AlphaCharacters: string(senderid.Common),

		Verify: VerifyConfig{Unregistered: "block", PollInterval: 200 * time.Millisecond, StaleFor: 300 * time.Second, IsolatedFor: 30 * time.Second},
		Review: ReviewConfig{BusinessDays: 5, ClaimFor: 48 * time.Hour, TimeZone: "UTC", Weekend: []string{"Saturday", "Sunday"}},
		DNS:    DNSConfig{Resolvers: []string{"1.1.1.1:853#cloudflare-dns.com", "8.8.8.8:853#dns.google"}},
		Search: search.Limits{PerMinute: 100, DistinctPerHour: 1000, Tarpit: time.Second},
	}
}

var dnsLabel = regexp.MustCompile(`^[a-z0-9]([a-z0-9-]{0,38}[a-z0-9])?$`)

// Validate names the first setting that Run would refuse. It reaches no server.
func (c Config) Validate() error {
	switch {
	case c.Shared.PublicURL == "":
		return config.Missing("public_url")
	case !dnsLabel.MatchString(c.Authority):
		return config.Invalid("registry.authority", "must be up to 40 lower-case letters, digits and hyphens")
	case c.alphaCharacters() != senderid.Common && c.alphaCharacters() != senderid.Printable:
		return config.Invalid("registry.alpha_characters", "must be common or printable")
	case !strings.EqualFold(c.Verify.Unregistered, "block") && !c.relabels():
		return config.Invalid("registry.verify.unregistered", "must be block or relabel")
	case c.Verify.PollInterval <= 0 || c.Verify.PollInterval >= c.Verify.IsolatedFor:
		return config.Invalid("registry.verify.poll_interval", "must be above 0 and below registry.verify.isolated_for")
	case c.Verify.StaleFor < c.Verify.IsolatedFor:
		return config.Invalid("registry.verify.stale_for", "must be at least registry.verify.isolated_for (%s)", c.Verify.IsolatedFor)
	case c.Review.BusinessDays < 1:
		return config.Invalid("registry.review.business_days", "must be at least 1")
	case c.Review.ClaimFor <= 0:
		return config.Invalid("registry.review.claim_for", "must be above 0")
	case c.Search.PerMinute < 1 || c.Search.DistinctPerHour < 1:
		return config.Invalid("registry.search.rate_limit", "and registry.search.abuse_limit must be at least 1")
	case c.ReputationURL != "" && !input.IsWebURL(c.ReputationURL):
		return config.Invalid("registry.reputation_url", "must be a URL such as http://reputation-worker:8084")
	case c.SMS.URL == "" && c.SMS.Token != "":
		return config.Missing("registry.sms.url")
	case c.SMS.URL != "" && !input.IsWebURL(c.SMS.URL):
		return config.Invalid("registry.sms.url", "must be an https:// or http:// URL")
	}
	_, policyErr := c.policy()
	_, dnsErr := c.DNS.checker()
	_, fetcherErr := c.fetcher()
	return cmp.Or(policyErr, dnsErr, fetcherErr, c.validateClients())
}

func (c Config) fetcher() (*fetch.Fetcher, error) {
	fetcher, err := fetch.New(c.UploadOrigins)
	if err != nil {
		return nil, config.Invalid("registry.upload_origins", "cannot be used: %v", err)
	}
	return fetcher, nil
}

// clientName is a DNS name or a URI. A wildcard is neither.
var clientName = regexp.MustCompile(`^([\w-]+(\.[\w-]+)*|[a-z][a-z0-9+.-]*:[^\s*]+)$`)

func (c Config) validateClients() error {
	for _, name := range c.LookupClients {
		switch files := c.Shared.TLS; {
		case !clientName.MatchString(name):
			return config.Invalid("registry.lookup_clients", "must list whole DNS names or URIs, and %q is neither", name)
		case files.CertPath == "":
			return config.Invalid("registry.lookup_clients", "needs TLS; set tls.cert_path and tls.key_path")
		case files.ClientCAPath == "" && files.CAPath == "":
			return config.Invalid("registry.lookup_clients", "needs an authority; set tls.client_ca_path or tls.ca_path")
		}
	}
	return nil
}

func (c Config) relabels() bool { return strings.EqualFold(c.Verify.Unregistered, "relabel") }

func (c Config) alphaCharacters() senderid.Characters {
	return cmp.Or(senderid.Characters(strings.ToLower(c.AlphaCharacters)), senderid.Common)
}

func (c Config) policy() (app.Policy, error) {
	zone, err := time.LoadLocation(c.Review.TimeZone)
	if err != nil {
		return app.Policy{}, config.Invalid("registry.review.time_zone", "must be a zone name such as Africa/Lagos")
	}
	calendar := registration.Calendar{Zone: zone}
	week := []time.Weekday{time.Sunday, time.Monday, time.Tuesday, time.Wednesday, time.Thursday, time.Friday, time.Saturday}
	for _, name := range c.Review.Weekend {
		at := slices.IndexFunc(week, func(day time.Weekday) bool {
			return strings.EqualFold(name, day.String()) || strings.EqualFold(name, day.String()[:3])
		})
		if at < 0 || len(c.Review.Weekend) >= len(week) {
			return app.Policy{}, config.Invalid("registry.review.weekend", "must list up to six days, such as Saturday")
		}
		calendar.Weekend = append(calendar.Weekend, week[at])
	}
	for _, holiday := range c.Review.Holidays {
		calendar.Holidays = append(calendar.Holidays, holiday.Format(time.DateOnly))
	}
	return app.Policy{
		Authority: c.Authority, GenericWords: c.GenericWords, AlphaCharacters: c.alphaCharacters(),
		Calendar: calendar, ReviewDays: c.Review.BusinessDays, ClaimFor: c.Review.ClaimFor,
	}, nil
}

func (c DNSConfig) checker() (*dnsproof.Checker, error) {
	var roots *x509.CertPool
	if c.CAPath != "" {
		certificates, err := os.ReadFile(c.CAPath)
		if roots = x509.NewCertPool(); err != nil || !roots.AppendCertsFromPEM(certificates) {
			return nil, config.Invalid("registry.dns.ca_path", "must be a readable PEM file of certificates")
		}
	}
	checker, err := dnsproof.New(c.Resolvers, roots)
	if err != nil {
		return nil, config.Invalid("registry.dns.resolvers", "%v", err)
	}
	return checker, nil
}

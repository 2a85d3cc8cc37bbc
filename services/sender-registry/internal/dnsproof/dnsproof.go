// Package dnsproof checks that a domain publishes a TXT record, by asking
// independent resolvers over TLS.
package dnsproof

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/miekg/dns"
	"golang.org/x/net/idna"
	"golang.org/x/net/publicsuffix"
)

const (
	timeout   = 5 * time.Second
	maxCNAMEs = 8
	// maxDomainBytes leaves room for the record's own label within DNS's 253.
	maxDomainBytes = 189
)

// Outcome is what the resolvers say of a record.
type Outcome string

// The outcomes. Only Absent is the registrant's failure.
const (
	Present Outcome = "present"
	Absent  Outcome = "record_not_found"
	// Spreading means that some resolvers see the record and others not yet.
	Spreading Outcome = "resolvers_disagree"
	// Unknown means that a resolver failed to answer.
	Unknown Outcome = "dns_unavailable"
)

var hostnames = idna.New(idna.MapForLookup(), idna.BidiRule(), idna.VerifyDNSLength(true), idna.Transitional(false))

// Domain returns a domain name in its ASCII form. The error completes a sentence
// about the name.
func Domain(typed string) (string, error) {
	typed = strings.TrimSpace(typed)
	// A name is often pasted from an address bar.
	if scheme, rest, found := strings.Cut(typed, "://"); found && strings.HasPrefix(strings.ToLower(scheme), "http") {
		typed = strings.TrimSuffix(rest, "/")
	}
	domain, err := hostnames.ToASCII(strings.TrimSuffix(typed, "."))
	// idna encodes bytes that are not UTF-8, into a name that it then refuses.
	if err != nil || !utf8.ValidString(typed) || len(domain) > maxDomainBytes || strings.HasSuffix(domain, ".") || net.ParseIP(domain) != nil {
		return "", errors.New("must be a domain name such as example.com")
	}
	if _, err := publicsuffix.EffectiveTLDPlusOne(domain); err != nil {
		return "", errors.New("must be a registered domain, not a suffix such as com or co.za")
	}
	return domain, nil
}

// Checker asks a fixed set of resolvers.
type Checker struct{ resolvers []resolver }

type resolver struct {
	address string
	client  *dns.Client
}

// New returns a Checker. Each resolver is written host:port#certificate-name; the
// name defaults to the host. With nil roots, the system's are trusted.
func New(resolvers []string, roots *x509.CertPool) (*Checker, error) {
	checker := &Checker{}
	for _, written := range resolvers {
		address, name, _ := strings.Cut(written, "#")
		if _, _, err := net.SplitHostPort(address); err != nil {
			return nil, fmt.Errorf("has %q, which is not host:port#certificate-name", written)
		}
		if slices.ContainsFunc(checker.resolvers, func(r resolver) bool { return r.address == address }) {
			return nil, fmt.Errorf("has %s twice", address)
		}
		checker.resolvers = append(checker.resolvers, resolver{address, &dns.Client{
			Net: "tcp-tls", Timeout: timeout, TLSConfig: &tls.Config{ServerName: name, RootCAs: roots, MinVersion: tls.VersionTLS12},
		}})
	}
	if len(checker.resolvers) < 2 {
		return nil, errors.New("must list at least two resolvers")
	}
	return checker, nil
}

// Check reports whether every resolver sees a TXT record with this value at name.
// The error explains an Unknown outcome.
func (c *Checker) Check(ctx context.Context, name, value string) (Outcome, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	seen, failures := make([]bool, len(c.resolvers)), make([]error, len(c.resolvers))
	var asking sync.WaitGroup
	for i, r := range c.resolvers {
		asking.Go(func() {
			records, err := r.txt(ctx, dns.Fqdn(name))
			seen[i], failures[i] = slices.Contains(records, value), err
		})
	}
	asking.Wait()
	switch err := errors.Join(failures...); {
	case err != nil:
		return Unknown, err
	case !slices.Contains(seen, false):
		return Present, nil
	case slices.Contains(seen, true):
		return Spreading, nil
	default:
		return Absent, nil
	}
}

// txt returns the TXT records at the end of name's CNAME chain.
func (r resolver) txt(ctx context.Context, name string) ([]string, error) {
	var answer []dns.RR
	for range maxCNAMEs + 1 {
		// A resolver usually sends the whole chain at once; if it stops short, ask on.
		records, alias := ownedBy(name, answer)
		if records == nil && alias == "" {
			var err error
			if answer, err = r.ask(ctx, name); err != nil {
				return nil, fmt.Errorf("resolver %s: %w", r.address, err)
			}
			records, alias = ownedBy(name, answer)
		}
		if alias == "" {
			return records, nil
		}
		name = alias
	}
	return nil, nil
}

func (r resolver) ask(ctx context.Context, name string) ([]dns.RR, error) {
	reply, _, err := r.client.ExchangeContext(ctx, new(dns.Msg).SetQuestion(name, dns.TypeTXT), r.address)
	switch {
	case err != nil:
		return nil, err
	case reply.Truncated:
		return nil, errors.New("the answer was truncated")
	case reply.Rcode != dns.RcodeSuccess && reply.Rcode != dns.RcodeNameError:
		return nil, errors.New(dns.RcodeToString[reply.Rcode])
	}
	return reply.Answer, nil
}

// ownedBy picks out what an answer says of name itself. The strings of one record
// are one value, cut up to fit.
func ownedBy(name string, answer []dns.RR) (records []string, alias string) {
	for _, record := range answer {
		if !strings.EqualFold(record.Header().Name, name) {
			continue
		}
		switch record := record.(type) {
		case *dns.TXT:
			records = append(records, strings.Join(record.Txt, ""))
		case *dns.CNAME:
			alias = record.Target
		}
	}
	return records, alias
}

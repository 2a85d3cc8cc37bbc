// Package resolvers stands in for public DNS-over-TLS resolvers. They know only
// what they are told, and ask no other server.
package resolvers

import (
	"context"
	"crypto/tls"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"

	"github.com/miekg/dns"
	"golang.org/x/net/idna"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/sandbox/internal/switchboard"
)

const (
	maxStringBytes = 255
	// maxChased is how many CNAMEs a resolver follows before leaving the rest to
	// its client, as real ones do at some depth.
	maxChased = 2
)

// Records is what a name holds.
type Records struct {
	Name  string   `json:"name"`
	TXT   []string `json:"txt"`
	CNAME string   `json:"cname,omitempty"`
	// SplitEvery cuts each TXT record into strings this long. The default is 255.
	SplitEvery int `json:"splitEvery,omitempty"`
	// Resolver is 1 or 2 to tell only that one.
	Resolver int `json:"resolver,omitempty"`
}

// Resolver is one server.
type Resolver struct {
	Slot *switchboard.Slot
	zone sync.Map
}

// Register adds the control route.
func Register(router *rest.Router, all []*Resolver) {
	router.HandlePublic("PUT /control/dns", rest.WithBody(http.StatusOK, func(_ *http.Request, records Records) (Records, error) {
		name, err := idna.ToASCII(strings.ToLower(strings.TrimSpace(records.Name)))
		if _, valid := dns.IsDomainName(name); err != nil || !valid {
			return records, apierror.InvalidField("name", "must be a DNS name")
		}
		if records.Resolver < 0 || records.Resolver > len(all) {
			return records, apierror.InvalidField("resolver", "must be from 1 to %d", len(all))
		}
		for i, resolver := range all {
			if records.Resolver == 0 || records.Resolver == i+1 {
				resolver.zone.Store(dns.CanonicalName(name), records)
			}
		}
		return records, nil
	}))
}

// Serve answers on listener until ctx ends.
func (r *Resolver) Serve(ctx context.Context, listener net.Listener, certificate tls.Certificate) error {
	server := &dns.Server{
		Listener: tls.NewListener(listener, &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}),
		Handler:  dns.HandlerFunc(func(w dns.ResponseWriter, query *dns.Msg) { _ = w.WriteMsg(r.answer(ctx, query)) }),
	}
	defer context.AfterFunc(ctx, func() { _ = listener.Close() })()
	if err := server.ActivateAndServe(); ctx.Err() == nil {
		return err
	}
	return nil
}

func (r *Resolver) answer(ctx context.Context, query *dns.Msg) *dns.Msg {
	reply := new(dns.Msg).SetReply(query)
	reply.RecursionAvailable = true
	if r.Slot.Enter(ctx) != switchboard.OK {
		reply.Rcode = dns.RcodeServerFailure
		return reply
	}
	name := query.Question[0].Name
	for range maxChased {
		stored, _ := r.zone.Load(dns.CanonicalName(name))
		records, exists := stored.(Records)
		header := dns.RR_Header{Name: name, Class: dns.ClassINET, Ttl: 60}
		switch {
		case !exists:
			reply.Rcode = dns.RcodeNameError
		case records.CNAME != "":
			header.Rrtype, name = dns.TypeCNAME, dns.Fqdn(records.CNAME)
			reply.Answer = append(reply.Answer, &dns.CNAME{Hdr: header, Target: name})
			continue
		case query.Question[0].Qtype == dns.TypeTXT:
			header.Rrtype = dns.TypeTXT
			for _, text := range records.TXT {
				reply.Answer = append(reply.Answer, &dns.TXT{Hdr: header, Txt: split(text, records.SplitEvery)})
			}
		}
		break
	}
	return reply
}

func split(text string, every int) (parts []string) {
	if every < 1 || every > maxStringBytes {
		every = maxStringBytes
	}
	for part := range slices.Chunk([]byte(text), every) {
		parts = append(parts, strings.ReplaceAll(string(part), `\`, `\\`))
	}
	return parts
}

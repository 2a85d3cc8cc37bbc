package rest

import (
	"context"
	"net/http"
	"net/netip"
	"regexp"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/auth"
)

// RequestIDHeader names a request in its reply, its error and the logs.
const RequestIDHeader = "X-Request-Id"

// VisitorHeader carries the gateway's word for the address of someone who is using the console.
const VisitorHeader = "X-Bonafide-Visitor"

// Origin says where a request came from.
type Origin struct {
	RequestID string
	IP        netip.Addr
}

type originKey struct{}

// OriginOf returns the origin of the request that ctx belongs to, if any.
func OriginOf(ctx context.Context) Origin {
	origin, _ := ctx.Value(originKey{}).(Origin)
	return origin
}

// Credential returns the API key or token that a request carries, or "".
func Credential(r *http.Request) string {
	if bearer := auth.Bearer(r.Header.Get("Authorization")); bearer != "" {
		return bearer
	}
	return strings.TrimSpace(r.Header.Get("X-Api-Key"))
}

// IdempotencyKey returns a request's idempotency key, or "".
func IdempotencyKey(r *http.Request) string {
	if key := r.Header.Get("Idempotency-Key"); key != "" {
		return key
	}
	return r.Header.Get("X-Idempotency-Key")
}

var plainRequestID = regexp.MustCompile(`^[\w.-]{1,64}$`)

func requestID(r *http.Request) string {
	if given := r.Header.Get(RequestIDHeader); plainRequestID.MatchString(given) {
		return given
	}
	return uuid.NewString()
}

// clientIP walks X-Forwarded-For from the nearest hop and stops at the first
// address that is not a trusted proxy: anything beyond it is that client's word.
func clientIP(r *http.Request, trusted []netip.Prefix) netip.Addr {
	client := parseAddr(r.RemoteAddr)
	hops := strings.Split(strings.Join(r.Header.Values("X-Forwarded-For"), ","), ",")
	for _, hop := range slices.Backward(hops) {
		forwarded := parseAddr(strings.TrimSpace(hop))
		if !forwarded.IsValid() || !slices.ContainsFunc(trusted, func(proxy netip.Prefix) bool { return proxy.Contains(client) }) {
			break
		}
		client = forwarded
	}
	return client
}

func parseAddr(text string) netip.Addr {
	if withPort, err := netip.ParseAddrPort(text); err == nil {
		return withPort.Addr().Unmap().WithZone("")
	}
	addr, _ := netip.ParseAddr(text)
	return addr.Unmap().WithZone("")
}

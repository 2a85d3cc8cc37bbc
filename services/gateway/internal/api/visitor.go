package api

import (
	"crypto/hmac"
	"encoding/hex"
	"fmt"
	"net/http"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"github.com/bonafide-trust/bonafide/pkg/rest"
)

// The console calls the API for its visitors, and limits and audit entries must see
// their addresses, not its own. Trusting its X-Forwarded-For would trust all that
// shares its network. Instead the gateway signs each visitor's address on the way
// in, and believes the signature on the way back.

// vouchLifetime outlasts the console's slowest request.
const vouchLifetime = 35 * time.Minute

// vouchFor returns the value of rest.VisitorHeader for an address.
func (a *API) vouchFor(visitor netip.Addr) string {
	return a.signed(fmt.Sprintf("%s %d", visitor, a.Clock.Now().Add(vouchLifetime).Unix()))
}

func (a *API) signed(claim string) string {
	signature, err := a.VisitorKey.Digest("visitor", []byte(claim))
	if err != nil {
		return ""
	}
	return claim + " " + hex.EncodeToString(signature)
}

// addressOf returns the address that a request is made for.
func (a *API) addressOf(r *http.Request) netip.Addr {
	vouched := r.Header.Get(rest.VisitorHeader)
	if parts := strings.SplitN(vouched, " ", 3); len(parts) == 3 && hmac.Equal([]byte(vouched), []byte(a.signed(parts[0]+" "+parts[1]))) {
		visitor, _ := netip.ParseAddr(parts[0])
		if until, _ := strconv.ParseInt(parts[1], 10, 64); a.Clock.Now().Unix() < until {
			return visitor
		}
	}
	return rest.OriginOf(r.Context()).IP
}

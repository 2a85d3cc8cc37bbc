package provider

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/country"
)

// MaxReplyBytes leaves room for the photographs that registers send unasked.
const MaxReplyBytes = 8 << 20

// Endpoint is an account with a provider.
type Endpoint struct {
	Client  *http.Client
	URL     string
	Account string
	Key     config.Secret
	Routes  Routes
}

// NewClient returns a client with a pool of its own. It follows no redirect,
// which would take the credentials elsewhere.
func NewClient(connections int) *http.Client {
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.MaxIdleConns, transport.MaxIdleConnsPerHost = connections, connections
	return &http.Client{Transport: transport, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
}

// Call sends a GET or, with a body, a JSON POST. Its errors leave out the URL,
// whose query may hold an identifier.
func (e Endpoint) Call(ctx context.Context, path string, header http.Header, body []byte) (status int, reply []byte, err error) {
	method := http.MethodGet
	if body != nil {
		method = http.MethodPost
	}
	request, err := http.NewRequestWithContext(ctx, method, strings.TrimSuffix(e.URL, "/")+path, bytes.NewReader(body))
	if err != nil {
		return 0, nil, Fail(Unreachable, "the provider's url and route do not make a URL")
	}
	maps.Copy(request.Header, header)
	request.Header.Set("Accept", "application/json")
	if body != nil {
		request.Header.Set("Content-Type", "application/json")
	}
	response, err := e.Client.Do(request)
	if withURL, ok := errors.AsType[*url.Error](err); ok {
		err = withURL.Err
	}
	if err != nil {
		return 0, nil, err
	}
	defer response.Body.Close()
	if reply, err = io.ReadAll(io.LimitReader(response.Body, MaxReplyBytes+1)); len(reply) > MaxReplyBytes {
		return 0, nil, Fail(BadReply, "a reply of over %d bytes", MaxReplyBytes)
	}
	return response.StatusCode, reply, err
}

// Routes holds an operator's ways of asking a vendor, by route name. They come
// before those of the country's file, and anyLookup comes after.
type Routes map[string]string

const anyLookup = "*"

// ParseRoutes reads entries such as GH/VOTER_ID=NEW_VOTER_ID.
func ParseRoutes(entries []string) (Routes, error) {
	routes := Routes{}
	for _, entry := range entries {
		name, target, _ := strings.Cut(entry, "=")
		if target = strings.TrimSpace(target); target == "" {
			return nil, fmt.Errorf("%q is not in the form NG/BVN=target", entry)
		}
		if name = strings.TrimSpace(name); name != anyLookup {
			route, err := ParseRoute(name)
			if err != nil {
				return nil, err
			}
			name = route.Name()
		}
		routes[name] = target
	}
	return routes, nil
}

// Targets lists the ways to ask about a route, the most preferred first.
// declared picks the adapter's own from the country's file.
func (r Routes) Targets(route Route, declared func(country.Vendors) string) []string {
	targets := []string{r[route.Name()], declared(country.Find(route.Country).Vendors(route.Topic))}
	if !route.Topic.IsBiometric() {
		targets = append(targets, strings.NewReplacer("{country}", route.Country, "{type}", string(route.Topic)).Replace(r[anyLookup]))
	}
	return slices.DeleteFunc(targets, func(target string) bool { return target == "" })
}

package console_test

import (
	"context"
	"html"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/console"
	"github.com/bonafide-trust/bonafide/services/gateway"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// site is a console behind a gateway. In the registry's place is a server that notes
// what reaches it, and has only empty lists; e2e/browser has the real one.
type site struct {
	*testenv.Env
	t        *testing.T
	url      string
	cfg      console.Config
	admin    *testenv.Client
	registry *httptest.Server
	reached  chan *http.Request
}

func newSite(t *testing.T, configure ...func(*site)) *site {
	t.Parallel()
	s := &site{Env: testenv.New(t), t: t, cfg: console.DefaultConfig(), reached: make(chan *http.Request, 100)}
	s.registry = httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.reached <- r
		_ = rest.JSON(w, http.StatusOK, rest.Page[struct{}]{})
	}))
	s.registry.Config.Protocols = new(http.Protocols)
	s.registry.Config.Protocols.SetUnencryptedHTTP2(true)
	s.registry.Start()
	t.Cleanup(s.registry.Close)

	door := gateway.DefaultConfig()
	door.Shared, door.Listen = s.Config(gateway.Name), s.Address()
	s.url = "http://" + door.Listen
	s.cfg.Shared, s.cfg.Listen, s.cfg.GatewayURL = s.Config(console.Name), s.Address(), s.url
	s.cfg.Shared.PublicURL = s.url
	door.Upstreams.Registry, door.Upstreams.Console = s.registry.URL, "http://"+s.cfg.Listen
	for _, change := range configure {
		change(s)
	}

	secret, err := gateway.CreateAdminKey(t.Context(), door, "root")
	require.NoError(t, err)
	s.admin = testenv.NewClient(t, s.url, secret)
	s.Start(door.Listen, func(ctx context.Context) error { return gateway.Run(ctx, door) })
	s.start(s.cfg)
	return s
}

func (s *site) start(cfg console.Config) {
	s.Start(cfg.Listen, func(ctx context.Context) error { return console.Run(ctx, cfg) })
}

// replica starts another console, and returns its own URL.
func (s *site) replica() string {
	cfg := s.cfg
	cfg.Listen = s.Address()
	s.start(cfg)
	return "http://" + cfg.Listen
}

type apiKey struct{ KeyID, Secret string }

func (s *site) reviewerKey(user string) apiKey {
	return testenv.Decode[apiKey](s.admin.Post("/v1/admin/keys", `{"name": "test", "userId": "`+user+`", "roles": ["platform.sid.reviewer"]}`).Expect(http.StatusCreated))
}

// browser keeps cookies and follows no redirects. Its jar ignores hosts and
// schemes, so that a test can take a cookie to a replica.
type browser struct {
	t       *testing.T
	url     string
	client  *http.Client
	header  http.Header
	cookies map[string]*http.Cookie
}

func (s *site) browser() *browser { return s.browserAt("127.0.0.1") }

func (s *site) browserAt(address string) *browser {
	dialer := &net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(address)}}
	return &browser{t: s.t, url: s.url, header: http.Header{}, cookies: map[string]*http.Cookie{}, client: &http.Client{
		Timeout:       testenv.Patience,
		Transport:     &http.Transport{DialContext: dialer.DialContext, DisableKeepAlives: true},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
}

type page struct {
	status int
	header http.Header
	body   string
}

func (b *browser) send(method, path, contentType string, body io.Reader) page {
	b.t.Helper()
	request, err := http.NewRequestWithContext(b.t.Context(), method, b.url+path, body)
	require.NoError(b.t, err)
	request.Header = b.header.Clone()
	request.Header.Set("Content-Type", contentType)
	for _, cookie := range b.cookies {
		request.AddCookie(cookie)
	}
	response, err := b.client.Do(request)
	require.NoError(b.t, err)
	defer response.Body.Close()
	for _, cookie := range response.Cookies() {
		if b.cookies[cookie.Name] = cookie; cookie.MaxAge < 0 {
			delete(b.cookies, cookie.Name)
		}
	}
	content, err := io.ReadAll(response.Body)
	require.NoError(b.t, err)
	return page{response.StatusCode, response.Header, string(content)}
}

func (b *browser) get(path string) page { return b.send(http.MethodGet, path, "", nil) }

func (b *browser) post(path string, form url.Values) page {
	return b.send(http.MethodPost, path, "application/x-www-form-urlencoded", strings.NewReader(form.Encode()))
}

var csrfField = regexp.MustCompile(`name="csrf" value="([^"]+)"`)

// csrf returns the token in the forms of a page.
func (b *browser) csrf(path string) string {
	b.t.Helper()
	shown := b.get(path)
	match := csrfField.FindStringSubmatch(shown.body)
	require.NotNil(b.t, match, "%s has no form: %d %s", path, shown.status, shown.body)
	return html.UnescapeString(match[1])
}

func (b *browser) signIn(key string) page { return b.signInAt("/console/sign-in", key) }

func (b *browser) signInAt(path, key string) page {
	return b.post(path, url.Values{"csrf": {b.csrf(path)}, "do": {"key"}, "key": {key}})
}

// user returns who the console takes the browser for, or "" for a stranger.
func (b *browser) user() string {
	b.t.Helper()
	shown := b.get("/console/account")
	if shown.status == http.StatusSeeOther {
		require.Equal(b.t, "/console/sign-in?next=%2Fconsole%2Faccount", shown.header.Get("Location"))
		return ""
	}
	require.Equal(b.t, http.StatusOK, shown.status, shown.body)
	return regexp.MustCompile(`<dt>User</dt><dd>(.*?)</dd>`).FindStringSubmatch(shown.body)[1]
}

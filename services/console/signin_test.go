package console_test

import (
	"bytes"
	"maps"
	"mime/multipart"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/services/console"
)

func TestAKeyBuysASessionThatEveryReplicaKnowsUntilSignOut(t *testing.T) {
	s := newSite(t)
	key, b := s.reviewerKey("desk-1"), s.browser()
	require.Empty(t, b.user())

	b.get("/console/sign-in")
	planted := b.cookies["bonafide_session"].Value
	signedIn := b.signIn(" " + key.Secret + "\n")
	require.Equal(t, "/console/", signedIn.header.Get("Location"))
	assert.Equal(t, "/console/queue", b.get("/console/").header.Get("Location"))
	assert.Equal(t, "desk-1", b.user())

	cookie := b.cookies["bonafide_session"]
	assert.NotEqual(t, planted, cookie.Value, "a cookie from before the sign-in must not become the session")
	assert.NotContains(t, cookie.Value, key.Secret)
	assert.True(t, cookie.HttpOnly)
	assert.Equal(t, http.SameSiteLaxMode, cookie.SameSite)
	assert.False(t, cookie.Secure)
	assert.Zero(t, s.Count(`SELECT count(*) FROM console.sessions WHERE position($1::bytea IN sealed) > 0 OR position($2::bytea IN token_hash || sealed) > 0`,
		[]byte(key.Secret), []byte(cookie.Value)))
	assert.Equal(t, http.StatusUnauthorized, b.get("/v1/me").status, "the cookie must be no use at the API")

	copied := s.browser()
	copied.url, copied.cookies = s.replica(), maps.Clone(b.cookies)
	assert.Equal(t, "desk-1", copied.user())

	b.post("/console/sign-out", url.Values{"csrf": {b.csrf("/console/account")}, "do": {"sign-out"}})
	assert.NotContains(t, b.cookies, "bonafide_session")
	assert.Empty(t, copied.user(), "a copy of the cookie must end with it")
}

func TestOverHTTPSTheCookieIsSecureAndBoundToTheHost(t *testing.T) {
	s := newSite(t, func(s *site) { s.cfg.Shared.PublicURL = "https://bonafide.test" })
	b := s.browser()
	b.signIn(s.reviewerKey("desk-1").Secret)
	cookie := b.cookies["__Host-bonafide_session"]
	require.NotNil(t, cookie)
	assert.True(t, cookie.Secure && cookie.HttpOnly)
	assert.Equal(t, "/", cookie.Path)
	assert.Equal(t, "desk-1", b.user())
}

func TestASessionEndsWithItsKeyOrItsLifetime(t *testing.T) {
	s := newSite(t)
	revoked, first, second := s.reviewerKey("desk-1"), s.browser(), s.browser()
	first.signIn(revoked.Secret)
	second.signIn(s.reviewerKey("desk-2").Secret)

	s.admin.Send(http.MethodDelete, "/v1/admin/keys/"+revoked.KeyID, nil).Expect(http.StatusOK)
	assert.Empty(t, first.user())
	assert.Contains(t, first.get("/console/sign-in").body, "Your session has ended")

	s.Clock.Advance(s.cfg.SessionLifetime - time.Second)
	assert.Equal(t, "desk-2", second.user())
	s.Clock.Advance(time.Second)
	assert.Empty(t, second.user())
}

func TestSignInRefusesWrongKeysAndLeadsOnlyIntoTheConsole(t *testing.T) {
	s := newSite(t)
	b := s.browser()
	for key, says := range map[string]string{"bfk_wrongwrong": "The API key is not valid", "two words\x00": "An API key is one word"} {
		refused := b.signIn(key)
		assert.GreaterOrEqual(t, refused.status, http.StatusBadRequest)
		assert.Contains(t, refused.body, says)
		assert.NotContains(t, refused.body, key)
		assert.Empty(t, b.user())
	}

	key := s.reviewerKey("desk-1").Secret
	for next, want := range map[string]string{
		"/console/queue?tray=proofs":       "/console/queue?tray=proofs",
		"https://elsewhere.test/console/":  "/console/",
		"//elsewhere.test/console/":        "/console/",
		`/\elsewhere.test`:                 "/console/",
		`/console/../\elsewhere.test`:      "/console/",
		"/console/%2e%2e//elsewhere.test/": "/console/",
	} {
		assert.Equal(t, want, b.signInAt("/console/sign-in?next="+url.QueryEscape(next), key).header.Get("Location"), next)
	}
}

func TestAFormNeedsItsTokenAndTheSameOrigin(t *testing.T) {
	s := newSite(t)
	key, b, other := s.reviewerKey("desk-1").Secret, s.browser(), s.browser()
	assert.Equal(t, http.StatusForbidden, b.post("/console/sign-in", url.Values{"do": {"key"}, "key": {key}}).status, "signing in is a form like any other")
	b.signIn(key)
	other.signIn(key)
	record, token := "/console/registry/"+uuid.NewString(), b.csrf("/console/account")

	for name, attempt := range map[string]struct {
		token  string
		header http.Header
	}{
		"no token":            {"", http.Header{}},
		"another session's":   {other.csrf("/console/account"), http.Header{}},
		"from another site":   {token, http.Header{"Sec-Fetch-Site": {"cross-site"}, "Origin": {"https://elsewhere.test"}}},
		"from a sibling site": {token, http.Header{"Sec-Fetch-Site": {"same-site"}}},
		"an older browser":    {token, http.Header{"Origin": {"https://elsewhere.test"}}},
	} {
		b.header = attempt.header
		assert.Equal(t, http.StatusForbidden, b.post(record, url.Values{"csrf": {attempt.token}, "do": {"claim"}}).status, name)
		assert.Equal(t, http.StatusForbidden, b.post("/console/sign-out", url.Values{"csrf": {attempt.token}, "do": {"sign-out"}}).status, name)

		var body bytes.Buffer
		form := multipart.NewWriter(&body)
		require.NoError(t, form.WriteField("csrf", attempt.token))
		_, err := form.CreateFormFile("remediationEvidenceUrl", "evidence.txt")
		require.NoError(t, err)
		require.NoError(t, form.Close())
		assert.Equal(t, http.StatusForbidden, b.send(http.MethodPost, record, form.FormDataContentType(), &body).status, name)
	}
	assert.Empty(t, s.reached, "neither an action nor a file may reach the API")

	b.header = http.Header{"Origin": {s.url}}
	assert.Equal(t, http.StatusSeeOther, b.post(record, url.Values{"csrf": {token}, "do": {"claim"}}).status)
	assert.True(t, strings.HasSuffix((<-s.reached).URL.Path, "/claim"))
}

func TestASignInLinkOffersItsAccountsForAWhile(t *testing.T) {
	s := newSite(t)
	keys := []string{s.reviewerKey("desk-1").Secret, s.reviewerKey("desk-2").Secret}
	link, err := console.CreateSignInLink(t.Context(), s.cfg, time.Hour, []console.Account{{Label: "First", Credential: keys[0]}, {Label: "Second", Credential: keys[1]}})
	require.NoError(t, err)
	path, b := strings.TrimPrefix(link, s.url), s.browser()
	assert.NotContains(t, link+b.get(path).body, "bfk_")
	assert.Empty(t, b.user(), "opening the link must not sign in")

	choose := func(path, account string) int {
		return b.post(path, url.Values{"csrf": {b.csrf(path)}, "do": {"choose"}, "account": {account}}).status
	}
	assert.Equal(t, http.StatusBadRequest, choose(path, "2"))
	choose(path, "1")
	assert.Equal(t, "desk-2", b.user())

	ticketAsCookie := s.browser()
	ticketAsCookie.cookies["bonafide_session"] = &http.Cookie{Name: "bonafide_session", Value: strings.Split(link, "=")[1]}
	assert.Empty(t, ticketAsCookie.user())

	s.Clock.Advance(time.Hour)
	assert.Contains(t, s.browser().get(path).body, "link has expired")
	choose("/console/account", "0")
	assert.Equal(t, "desk-1", b.user(), "the session outlasts the link")

	s.Clock.Advance(s.cfg.SessionLifetime - time.Hour)
	assert.Empty(t, b.user(), "switching must not prolong the session")
}

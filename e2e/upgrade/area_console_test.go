package upgrade

import (
	"html"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
)

// consoleSession covers a person who is signed in, and has a form open.
type consoleSession struct {
	browser     *http.Client
	signOutForm url.Values
}

func (c *consoleSession) before(s *stack) {
	cookies, err := cookiejar.New(nil)
	require.NoError(s.t, err)
	c.browser = &http.Client{Jar: cookies, Timeout: testenv.Patience}

	signInPage := c.open(s, http.MethodGet, "/console/sign-in", nil)
	signInForm := url.Values{"csrf": {formToken(s, signInPage)}, "do": {"key"}, "key": {s.Keys.SecondReviewer}}
	c.open(s, http.MethodPost, "/console/sign-in", signInForm)
	accountPage := c.open(s, http.MethodGet, "/console/account", nil)
	require.Contains(s.t, accountPage, "second-reviewer")
	c.signOutForm = url.Values{"csrf": {formToken(s, accountPage)}, "do": {"sign-out"}}
}

func (c *consoleSession) after(s *stack) {
	assert.Contains(s.t, c.open(s, http.MethodGet, "/console/account", nil), "second-reviewer")
	c.open(s, http.MethodPost, "/console/sign-out", c.signOutForm)
	assert.NotContains(s.t, c.open(s, http.MethodGet, "/console/account", nil), "second-reviewer")
}

// open returns the page that a request leads to.
func (c *consoleSession) open(s *stack, method, path string, form url.Values) string {
	s.t.Helper()
	request, err := http.NewRequestWithContext(s.t.Context(), method, s.publicURL+path, strings.NewReader(form.Encode()))
	require.NoError(s.t, err)
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	response, err := c.browser.Do(request)
	require.NoError(s.t, err)
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	require.NoError(s.t, err)
	require.Equal(s.t, http.StatusOK, response.StatusCode, "%s %s: %s", method, path, page)
	return string(page)
}

func formToken(s *stack, page string) string {
	s.t.Helper()
	match := regexp.MustCompile(`name="csrf" value="([^"]+)"`).FindStringSubmatch(page)
	require.NotNil(s.t, match, "no form in %s", page)
	return html.UnescapeString(match[1])
}

package browser

import (
	"context"
	_ "embed"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
)

var shotsDir = flag.String("shots", "", "a folder for a screenshot of every page that the tests see")

//go:embed inspect.js
var inspection string

// startChromium returns the context of a browser that can reach only loopback.
func startChromium(t *testing.T) context.Context {
	var path string
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if found, err := exec.LookPath(name); err == nil && path == "" {
			path = found
		}
	}
	if path == "" {
		t.Skip("the browser tests need Chromium: apt-get install chromium")
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(path), chromedp.DisableGPU, chromedp.WSURLReadTimeout(testenv.Patience),
		chromedp.Flag("disable-background-networking", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("disable-domain-reliability", true),
		chromedp.Flag("no-pings", true), chromedp.Flag("no-proxy-server", true), chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
	)
	allocator, stopAllocator := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(stopAllocator)
	browser, stop := chromedp.NewContext(allocator)
	t.Cleanup(stop)
	require.NoError(t, chromedp.Do(browser))
	return browser
}

// screen is a way to show a page.
type screen struct {
	name          string
	width, height int64
	scheme        string
}

var (
	desktop = screen{"desktop", 1280, 900, "light"}
	phone   = screen{"phone", 360, 740, "dark"}
)

// tab is one person's browser, with cookies of its own. It finds things as they
// would, by their text or label, and inspects every page that it comes to.
type tab struct {
	t      *testing.T
	ctx    context.Context //nolint:containedctx // chromedp keeps a tab in a context.
	origin string
	screen screen
	// status is that of the latest page.
	status int
	shots  int
}

func newTab(browser context.Context, t *testing.T, origin string, on screen) *tab { //nolint:revive // See tab.ctx.
	ctx, closeTab := chromedp.NewContext(browser, chromedp.WithNewBrowserContext())
	b := &tab{t: t, ctx: ctx, origin: origin, screen: on}
	require.NoError(t, chromedp.Do(ctx))
	var listening sync.WaitGroup
	messages := chromedp.Console(ctx)
	listening.Go(func() {
		for message, err := range messages {
			// A refused form is logged as a failed load. Anything else, such as a breach of the content policy, is a fault.
			refusal := strings.Contains(message.Text, "responded with a status") && !strings.Contains(message.URL, "/static/")
			// Chromium drops its connections when a container's network comes or goes, and a live page then tries again.
			dropped := strings.Contains(message.Text, "ERR_NETWORK_CHANGED")
			if err == nil && !refusal && !dropped && (message.Type == "error" || message.Type == chromedp.ConsoleException) {
				t.Errorf("the browser reports, at %s: %s", message.URL, message.Text)
			}
		}
	})
	t.Cleanup(func() {
		if t.Failed() && *shotsDir != "" {
			b.shoot("failed")
		}
		closeTab()
		listening.Wait()
	})
	b.show(on)
	return b
}

func ask[T any](b *tab, action chromedp.Action[T]) T {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, testenv.Patience)
	defer cancel()
	result, err := chromedp.Run(ctx, action)
	require.NoError(b.t, err)
	return result
}

func evaluate[T any](b *tab, format string, args ...any) T {
	b.t.Helper()
	return ask(b, chromedp.Evaluate[T](fmt.Sprintf(format, args...), chromedp.EvalAwaitPromise))
}

func (b *tab) show(on screen) {
	ask(b, chromedp.Steps(chromedp.EmulateViewport(on.width, on.height), chromedp.Func(func(ctx context.Context, _ *chromedp.Target) error {
		_, err := chromedp.Call(ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: on.scheme}}})
		return err
	})))
}

// load does something that leads to a page, and inspects that page on both screens.
func (b *tab) load(action chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, testenv.Patience)
	defer cancel()
	response, err := chromedp.RunResponse(ctx, action)
	require.NoError(b.t, err)
	b.status = int(response.Status)
	if !strings.HasPrefix(response.URL, b.origin) {
		return
	}
	other := map[screen]screen{desktop: phone, phone: desktop}[b.screen]
	for _, on := range []screen{other, b.screen} {
		b.show(on)
		assert.Empty(b.t, evaluate[[]string](b, "%s", inspection), "%s, on a %s", response.URL, on.name)
		if *shotsDir != "" {
			b.shoot(on.name)
		}
	}
	b.shots++
}

func (b *tab) shoot(suffix string) {
	name := fmt.Sprintf("%s-%02d-%s.png", filepath.Base(b.t.Name()), b.shots, suffix)
	require.NoError(b.t, os.WriteFile(filepath.Join(*shotsDir, name), ask(b, chromedp.FullScreenshot(100)), 0o600))
}

func (b *tab) open(address string) {
	b.t.Helper()
	b.load(chromedp.Navigate(b.origin + strings.TrimPrefix(address, b.origin)))
}

func quoted(text string) string {
	encoded, _ := json.Marshal(text)
	return string(encoded)
}

// find returns the visible element whose text is this or, failing that, starts with it.
func (b *tab) find(selector, text string) chromedp.JSPath {
	b.t.Helper()
	path := fmt.Sprintf(`((found, text) => found.find(e => e.textContent.trim() === text) ?? found.find(e => e.textContent.trim().startsWith(text)))(
		[...document.querySelectorAll(%s)].filter(e => e.checkVisibility()), %s)`, quoted(selector), quoted(text))
	if !evaluate[bool](b, "!!%s", path) {
		require.FailNow(b.t, fmt.Sprintf("there is no %s that says %q", selector, text), b.text())
	}
	return chromedp.JSPath(path)
}

func (b *tab) control(label string) chromedp.JSPath {
	b.t.Helper()
	return b.find("label", label) + ".control"
}

// press clicks a button or link that leads to a page.
func (b *tab) press(text string) {
	b.t.Helper()
	b.load(chromedp.Click(b.find("a, button", text)))
}

// toggle clicks something that acts within the page.
func (b *tab) toggle(text string) {
	b.t.Helper()
	ask(b, chromedp.Click(b.find("summary, label, button", text)))
}

// fill replaces what a field holds.
func (b *tab) fill(label, text string) {
	b.t.Helper()
	evaluate[bool](b, "(field => (field.focus(), field.select(), true))(%s)", b.control(label))
	b.write(text)
}

// write types where the focus is.
func (b *tab) write(text string) {
	ask(b, chromedp.Func(func(ctx context.Context, _ *chromedp.Target) error {
		_, err := chromedp.Call(ctx, input.InsertText, input.InsertTextParams{Text: text})
		return err
	}))
}

// choose picks an option by its text, or sets a date.
func (b *tab) choose(label, choice string) {
	b.t.Helper()
	require.NotEmpty(b.t, evaluate[string](b, "((field, choice) => field.value = field.options ? [...field.options].find(o => o.text.startsWith(choice)).value : choice)(%s, %s)",
		b.control(label), quoted(choice)))
}

func (b *tab) attach(label, path string) {
	b.t.Helper()
	ask(b, chromedp.SetUploadFiles(b.control(label), []string{path}))
}

func (b *tab) value(label string) string {
	b.t.Helper()
	return evaluate[string](b, "%s.value", b.control(label))
}

// focused returns the label or text of what has the focus.
func (b *tab) focused() string {
	return evaluate[string](b, "(e => (e.labels?.[0] ?? e).textContent.trim())(document.activeElement)")
}

// tabTo presses Tab until the focus is on something that says this, and shows it.
func (b *tab) tabTo(text string) {
	b.t.Helper()
	for range 60 {
		ask(b, chromedp.KeyEvent(kb.Tab))
		if strings.HasPrefix(b.focused(), text) {
			assert.True(b.t, evaluate[bool](b, `[document.activeElement, document.activeElement.parentElement].some(e => getComputedStyle(e).outlineStyle !== "none")`),
				"the focus on %q is not shown", text)
			return
		}
	}
	require.FailNow(b.t, "Tab does not reach "+text, b.text())
}

// enter presses Enter, which leads to a page.
func (b *tab) enter() {
	b.t.Helper()
	b.load(chromedp.KeyEvent(kb.Enter))
}

func (b *tab) text() string { return b.textOf("main") }

func (b *tab) textOf(selector string) string {
	return strings.Join(strings.Fields(evaluate[string](b, "document.querySelector(%s)?.innerText ?? ''", quoted(selector))), " ")
}

func (b *tab) see(texts ...string) {
	b.t.Helper()
	shown := b.text()
	for _, text := range texts {
		require.Contains(b.t, shown, text)
	}
}

// await waits for a live page to show something.
func (b *tab) await(text string) {
	b.t.Helper()
	testenv.Await(b.t, "the page to say "+text, func() bool { return strings.Contains(b.text(), text) })
}

// download is what a link or a form gives, in place of a page.
type download struct{ Type, Disposition, Content string }

// fetch follows a link or sends a button's form, as the page would, but keeps the reply.
func (b *tab) fetch(text string) download {
	b.t.Helper()
	return evaluate[download](b, `(async (e) => {
		const reply = await (e.form ? fetch(e.form.action, {method: "POST", body: new URLSearchParams(new FormData(e.form))}) : fetch(e.href));
		return {type: reply.headers.get("Content-Type"), disposition: reply.headers.get("Content-Disposition"), content: (await reply.text()).slice(0, 4000)};
	})(%s)`, b.find("a, button", text))
}

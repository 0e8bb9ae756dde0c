// Package browser tests the dashboards in Chromium.
package browser

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/test/harness"
)

// tab drives one page. Its methods wait for what they look for.
type tab struct {
	ctx     context.Context
	baseURL string
}

func findChromium(t *testing.T) string {
	for _, name := range []string{os.Getenv("CHROMIUM"), "chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	require.FailNow(t, "Chromium is not on PATH: install it, or set CHROMIUM to its executable")
	return ""
}

// openBrowser also fails the test on any uncaught exception or breach of the content security policy.
func openBrowser(t *testing.T, chromium, baseURL string) tab {
	options := slices.Concat(chromedp.DefaultExecAllocatorOptions[:], []chromedp.ExecAllocatorOption{
		chromedp.ExecPath(chromium), chromedp.DisableGPU, chromedp.WindowSize(1366, 900),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0),
		// Far from UTC, so that a time in the browser's own zone would show.
		chromedp.Env("TZ=Pacific/Auckland"),
	})
	allocator, stopChromium := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, closeTab := chromedp.NewContext(allocator)
	watched := make(chan struct{})
	t.Cleanup(func() {
		closeTab()
		stopChromium()
		<-watched
	})
	messages := chromedp.Console(ctx)
	go func() {
		defer close(watched)
		for message, err := range messages {
			if err == nil && (message.Type == chromedp.ConsoleException || message.Source == "security") {
				t.Errorf("the browser reports: %s", message.Text)
			}
		}
	}()
	require.NoError(t, chromedp.Do(ctx))
	return tab{ctx: ctx, baseURL: baseURL}
}

func (b tab) do(t *testing.T, steps ...chromedp.Action[chromedp.Void]) {
	t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, teststack.Patience)
	defer cancel()
	require.NoError(t, chromedp.Do(ctx, steps...))
}

func (b tab) visit(t *testing.T, path string) {
	t.Helper()
	b.do(t, chromedp.Navigate(b.baseURL+path))
}

// open visits a page, and waits until all of its panels have answered.
func (b tab) open(t *testing.T, path string) {
	t.Helper()
	b.visit(t, path)
	b.awaitLoaded(t)
}

func (b tab) awaitLoaded(t *testing.T) {
	t.Helper()
	b.await(t, "document.querySelector('main').ariaBusy", "false")
}

func (b tab) click(t *testing.T, selector string) {
	t.Helper()
	b.do(t, chromedp.Click(chromedp.CSS(selector)))
}

func (b tab) typeInto(t *testing.T, selector, keys string) {
	t.Helper()
	b.do(t, chromedp.SendKeys(chromedp.CSS(selector), keys))
}

func (b tab) choose(t *testing.T, name, value string) {
	t.Helper()
	b.await(t, fmt.Sprintf(`(() => {
		const control = document.querySelector('[name=%s]');
		control.value = %s;
		if (control.value) control.dispatchEvent(new Event('change'));
		return control.value;
	})()`, name, quote(value)), value)
}

func (b tab) evaluate(expression string) (string, error) {
	return chromedp.Run(b.ctx, chromedp.Evaluate[string]("String("+expression+")"))
}

func (b tab) eventually(t *testing.T, expression string, check func(c *assert.CollectT, got string)) {
	t.Helper()
	require.EventuallyWithT(t, func(c *assert.CollectT) {
		got, err := b.evaluate(expression)
		require.NoError(c, err)
		check(c, strings.ReplaceAll(got, "\u00a0", " "))
	}, teststack.Patience, teststack.Tick, expression)
}

func (b tab) await(t *testing.T, expression, want string) {
	t.Helper()
	b.eventually(t, expression, func(c *assert.CollectT, got string) { assert.Equal(c, want, got) })
}

// awaitText waits until the element's visible text has the part.
func (b tab) awaitText(t *testing.T, selector, part string) {
	t.Helper()
	b.eventually(t, textOf(selector), func(c *assert.CollectT, got string) { assert.Contains(c, got, part) })
}

// awaitFigure waits for the first value of a panel's column.
func (b tab) awaitFigure(t *testing.T, panel, column, want string) {
	t.Helper()
	b.await(t, textOf("#"+panel+" [data-column="+column+"]"), want)
}

// passesAxe checks the page, once it is at rest, against all of axe-core's rules.
func (b tab) passesAxe(t *testing.T) {
	t.Helper()
	axe, err := os.ReadFile(filepath.Join(harness.Root(t), "bin", "tools", "axe.min.js"))
	require.NoError(t, err, "`make test-browser` downloads axe-core")
	// A panel that has just loaded is still fading in, and has less contrast meanwhile.
	b.await(t, "!document.querySelector('[aria-busy=true]') && !document.getAnimations().some((each) => each instanceof CSSTransition)", "true")
	b.do(t, chromedp.Evaluate[chromedp.Void](string(axe)+`; window.violations = undefined;
		void axe.run().then((result) => (window.violations = result.violations.map(({ id, nodes }) => id + ': ' + nodes[0].html)));`))
	b.await(t, "window.violations !== undefined", "true")
	found, err := b.evaluate("location.pathname + ' ' + window.violations")
	require.NoError(t, err)
	assert.Regexp(t, `^\S+ $`, found)
}

func textOf(selector string) string {
	return "document.querySelector(" + quote(selector) + ").innerText"
}

func quote(text string) string {
	quoted, _ := json.Marshal(text) // A string always encodes.
	return string(quoted)
}

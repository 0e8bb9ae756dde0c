// Package conformance_test holds every webhook source to the same rules, and
// compares the rows of each payload in testdata with its golden file.
//
// A case is NAME.webhook.json, with NAME.api.json as the provider's answer
// where there is one. In both, {uber} and {sandbox} stand for the API bases.
// Run with -update to rewrite the NAME.rows files, and read the difference.
package conformance_test

import (
	"bytes"
	"errors"
	"flag"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/pkg/events"
	"github.com/tallyhook/tallyhook/test/harness"
)

var update = flag.Bool("update", false, "rewrite the golden files")

// source is what the suite needs to know of one. A new source adds a line here and a folder of cases.
type source struct {
	name                   string
	kind                   simulator.Kind
	subjectPath, typeField string
}

var sources = []source{
	{"receipt", simulator.KindReceipt, "meta.order_id", "event_type"},
	{"voucher", simulator.KindVoucher, "voucher_program_id", "event_type"},
	{"ultrapay", simulator.KindPayment, "transactionId", "event"},
}

type goldenCase struct {
	path, subject string
	webhook       simulator.Webhook
}

func (s source) loadCases(t *testing.T, providers *simulator.Simulator) (cases []goldenCase) {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join("testdata", s.name, "*.webhook.json"))
	require.NoError(t, err)
	require.NotEmpty(t, paths)
	bases := strings.NewReplacer("{uber}", providers.URLs().Uber, "{sandbox}", providers.URLs().UberSandbox)
	for _, path := range paths {
		body, err := os.ReadFile(path)
		require.NoError(t, err)
		loaded := goldenCase{
			path:    strings.TrimSuffix(path, ".webhook.json"),
			subject: gjson.GetBytes(body, s.subjectPath).Str,
			webhook: simulator.Webhook{Kind: s.kind, Body: []byte(bases.Replace(string(body)))},
		}
		if answer, err := os.ReadFile(loaded.path + ".api.json"); !errors.Is(err, fs.ErrNotExist) {
			require.NoError(t, err)
			providers.Override(s.kind, loaded.subject, simulator.Reply{Body: answer})
		}
		cases = append(cases, loaded)
	}
	return cases
}

func TestEverySourceConforms(t *testing.T) {
	instance := harness.StartInstance(t, nil)
	for _, source := range sources {
		t.Run(source.name, func(t *testing.T) {
			cases := source.loadCases(t, instance.Providers)
			example := cases[0].webhook
			t.Run("what is refused stores nothing", func(t *testing.T) { refused(t, instance, example) })
			t.Run("payloads give their golden rows, however often they come", func(t *testing.T) { golden(t, instance, cases) })
			t.Run("a malformed body is a dead letter", func(t *testing.T) { malformed(t, instance, example) })
			t.Run("an unknown type is ignored", func(t *testing.T) { unknown(t, instance, source, example) })
		})
	}
}

func refused(t *testing.T, instance *harness.Instance, example simulator.Webhook) {
	before := instance.Rows(t, "SELECT count() FROM deliveries")
	stranger := instance.Providers.Sender(instance.PublicURL)
	defer stranger.Close()
	stranger.SigningKey, stranger.URLToken = "another key", "another-token"
	response, err := stranger.Post(t.Context(), example)
	require.NoError(t, err)
	assert.Equal(t, http.StatusUnauthorized, response.Status)

	example.Body = append(bytes.Clone(example.Body), bytes.Repeat([]byte(" "), 8<<20)...)
	response, err = instance.Sender.Post(t.Context(), example)
	require.NoError(t, err)
	assert.Equal(t, http.StatusRequestEntityTooLarge, response.Status)

	instance.AwaitDrained(t)
	assert.Equal(t, before, instance.Rows(t, "SELECT count() FROM deliveries"))
}

// subjectColumns says by which column each view is searched for a case's rows.
var subjectColumns = [][2]string{
	{"deliveries", "subject_id"}, {"receipts", "order_id"}, {"receipt_events", "order_id"},
	{"voucher_events", "program_id"}, {"voucher_distributions", "program_id"}, {"voucher_programs", "program_id"},
	{"payment_events", "transaction_id"}, {"payments", "transaction_id"},
}

func golden(t *testing.T, instance *harness.Instance, cases []goldenCase) {
	for range 3 {
		for _, c := range cases {
			instance.Send(t, c.webhook)
		}
	}
	instance.AwaitDrained(t)
	for _, c := range cases {
		var rows rowText
		for _, view := range subjectColumns {
			rows.view = view[0]
			sql := "SELECT * EXCEPT '^(received|updated|fetched)_at$' FROM " + view[0] + " WHERE " + view[1] + " = '" + c.subject + "' ORDER BY ALL"
			require.NoError(t, instance.Querier(t.Context(), sql, &rows))
		}
		if *update {
			require.NoError(t, os.WriteFile(c.path+".rows", rows.Bytes(), 0o600))
		}
		want, err := os.ReadFile(c.path + ".rows")
		require.NoError(t, err)
		assert.Equal(t, string(want), rows.String(), c.path)
	}
}

func malformed(t *testing.T, instance *harness.Instance, example simulator.Webhook) {
	for _, body := range [][]byte{example.Body[:len(example.Body)/2], []byte("\xff\x00" + example.Kind), []byte(`["` + example.Kind + `"]`)} {
		broken := simulator.Webhook{Kind: example.Kind, Body: body}
		instance.Send(t, broken, broken)
		instance.Await(t, "SELECT state, reason LIKE 'the body is not %JSON%' FROM deliveries WHERE event_key = '"+events.BodyKey(body)+"'", "dead|1")
	}
}

func unknown(t *testing.T, instance *harness.Instance, source source, example simulator.Webhook) {
	known := gjson.GetBytes(example.Body, source.typeField).Str
	future := known + ".of_the_future"
	example.Body = []byte(strings.NewReplacer(`"`+known+`"`, `"`+future+`"`, "-0001", "-9999").Replace(string(example.Body)))
	instance.Send(t, example, example)
	instance.Await(t, "SELECT state, reason FROM deliveries WHERE event_type = '"+future+"'", `ignored|the event type "`+future+`" is unknown`)
}

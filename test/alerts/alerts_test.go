// Package alerts checks the Prometheus rules with promtool, and against the metrics of the running binary.
package alerts

import (
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"sigs.k8s.io/yaml"

	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/test/harness"
)

const rulesFile = "deploy/helm/tallyhook/files/alerts.yaml"

type rule struct {
	Alert, Expr string
	Annotations map[string]string
}

func read(t *testing.T, path string) string {
	text, err := os.ReadFile(filepath.Join(harness.Root(t), path))
	require.NoError(t, err)
	return string(text)
}

func readRules(t *testing.T) []rule {
	var file struct{ Groups []struct{ Rules []rule } }
	require.NoError(t, yaml.Unmarshal([]byte(read(t, rulesFile)), &file))
	var rules []rule
	for _, group := range file.Groups {
		rules = append(rules, group.Rules...)
	}
	require.NotEmpty(t, rules)
	return rules
}

func TestPromtool(t *testing.T) {
	for _, args := range [][]string{
		{"check", "rules", "--lint=all", "--lint-fatal", filepath.Join(harness.Root(t), rulesFile)},
		{"test", "rules", "cases.yaml", "slow_cases.yaml"},
	} {
		output, err := exec.CommandContext(t.Context(), "promtool", args...).CombinedOutput()
		assert.NoError(t, err, string(output))
	}
}

func TestEachAlertHasACaseAndAPlaceInTheRunbook(t *testing.T) {
	cases, runbook := read(t, "test/alerts/cases.yaml")+read(t, "test/alerts/slow_cases.yaml"), read(t, "docs/runbook.md")
	for _, rule := range readRules(t) {
		assert.True(t, strings.Contains(cases, `alertname="`+rule.Alert+`"`), "%s never fires in cases.yaml", rule.Alert)
		assert.True(t, strings.Contains(runbook, "`"+rule.Alert+"`"), "%s is not in the runbook", rule.Alert)
	}
}

var (
	// A name that is followed by no parenthesis is a metric or a keyword.
	selector  = regexp.MustCompile(`\b([a-z]\w*)(\{[^}]*\}|\s*\()?`)
	matcher   = regexp.MustCompile(`(\w+)(=~|!~|!=|=)"([^"]*)"`)
	grouping  = regexp.MustCompile(`\b(?:by|without|on|ignoring) \(([^)]*)\)`)
	templated = regexp.MustCompile(`\$labels\.(\w+)`)
	sample    = regexp.MustCompile(`(?m)^(\w+)(\{.*\})? `)
	keywords  = []string{"and", "or", "unless", "offset"}
	// Prometheus adds these, and the metric up.
	targetLabels = []string{"job", "instance", "pod"}
)

// exported holds the values of each label of each metric.
type exported map[string]map[string][]string

func scrape(t *testing.T, instance *harness.Instance) exported {
	_, text := harness.Get(t, instance.Console.URL+"/metrics")
	metrics := exported{}
	for _, line := range sample.FindAllStringSubmatch(text, -1) {
		if metrics[line[1]] == nil {
			metrics[line[1]] = map[string][]string{}
		}
		for _, label := range matcher.FindAllStringSubmatch(line[2], -1) {
			metrics[line[1]][label[1]] = append(metrics[line[1]][label[1]], label[3])
		}
	}
	return metrics
}

// provoke causes each outcome that a rule names, as a series exists only once it has happened.
func provoke(t *testing.T) *harness.Instance {
	store := teststack.Warehouse(t)
	for _, rows := range []string{
		`payments (transaction_id, event_key, event, status, stage, amount, currency, occurred_at) SELECT 'p', 'k', 'payment.disputed', 'disputed', 51, 5, 'USD', now()`,
		`voucher_programs (environment, program_id, status, usage_amount, exposure, currency, ends_at) SELECT 'production', 'p', 'active', 90, 100, 'USD', now() + INTERVAL 1 DAY`,
	} {
		require.NoError(t, store.Conn().Exec(t.Context(), "INSERT INTO tallyhook_store."+rows))
	}
	instance := harness.StartInstance(t, harness.Settings{
		"TALLYHOOK_STREAM_MAX_BYTES": "64KiB", "TALLYHOOK_CLICKHOUSE_URL": store.Server.WriterURL(), "TALLYHOOK_CLICKHOUSE_READER_URL": store.Server.ReaderURL(),
	})
	order := simulator.SampleOrder("order", "10", "USD")
	instance.Providers.PutOrder(order)
	webhook := instance.Providers.ReceiptWebhook(simulator.ReceiptEvent{Order: order})
	instance.Send(t, webhook)
	instance.Await(t, "SELECT count() FROM receipts", "1")

	overfull, err := instance.Sender.Post(t.Context(), simulator.Webhook{Kind: simulator.KindReceipt, Body: make([]byte, 128<<10)})
	require.NoError(t, err)
	require.Equal(t, http.StatusServiceUnavailable, overfull.Status)
	instance.Sender.SigningKey = "another key"
	_, err = instance.Sender.Post(t.Context(), webhook)
	require.NoError(t, err)
	harness.Get(t, instance.PublicURL+"/nowhere")
	_, err = instance.Sender.Post(t.Context(), simulator.Webhook{Path: "/v1/payments/refund"})
	require.NoError(t, err)
	return instance
}

func TestRulesAndRunbookNameOnlyWhatIsExported(t *testing.T) {
	instance, rules := provoke(t), readRules(t)
	var metrics exported
	require.EventuallyWithT(t, func(c *assert.CollectT) {
		metrics = scrape(t, instance)
		for _, rule := range rules {
			assert.Empty(c, metrics.missing(rule), rule.Alert)
		}
	}, teststack.Patience, 10*teststack.Tick)

	assert.Equal(t, []string{"tallyhook_deliveries: state=lost", "tallyhook_deliveries: kind", "tallyhook_nothing", "label queue", "label route"}, metrics.missing(rule{
		Expr:        `sum by (queue) (tallyhook_deliveries{state="lost", kind!="a"}) or tallyhook_nothing`,
		Annotations: map[string]string{"summary": "{{ $labels.route }}"},
	}), "the check itself can fail")

	for _, row := range regexp.MustCompile("(?m)^\\| `(tallyhook_\\w+)`").FindAllStringSubmatch(read(t, "docs/runbook.md"), -1) {
		assert.True(t, metrics[row[1]] != nil || metrics[row[1]+"_bucket"] != nil, row[1])
	}
}

// missing lists the metrics, labels and label values that the rule names and the binary does not export.
func (e exported) missing(rule rule) []string {
	var missing []string
	labels := slices.Clone(targetLabels)
	for _, found := range selector.FindAllStringSubmatch(grouping.ReplaceAllString(rule.Expr, ""), -1) {
		name := found[1]
		if strings.HasSuffix(found[2], "(") || slices.Contains(keywords, name) || name == "up" {
			continue
		}
		if e[name] == nil {
			missing = append(missing, name)
			continue
		}
		for label := range e[name] {
			labels = append(labels, label)
		}
		for _, match := range matcher.FindAllStringSubmatch(found[2], -1) {
			values := e[name][match[1]]
			for pattern := range strings.SplitSeq(match[3], "|") {
				if values == nil {
					missing = append(missing, name+": "+match[1])
				} else if !slices.ContainsFunc(values, regexp.MustCompile("^"+pattern+"$").MatchString) {
					missing = append(missing, name+": "+match[1]+"="+pattern)
				}
			}
		}
	}
	named := slices.Concat(grouping.FindAllStringSubmatch(rule.Expr, -1),
		templated.FindAllStringSubmatch(rule.Annotations["summary"]+rule.Annotations["description"], -1))
	for _, list := range named {
		for label := range strings.SplitSeq(list[1], ", ") {
			if !slices.Contains(labels, label) {
				missing = append(missing, "label "+label)
			}
		}
	}
	return missing
}

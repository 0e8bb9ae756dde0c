// Package dashboards holds the SQL of each panel, from which both the console's
// pages and the Grafana dashboards are made.
package dashboards

import (
	"embed"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"
)

//go:embed */*.sql
var files embed.FS

// sharedFolder has the queries that several panels build on.
const sharedFolder = "shared"

// OrganizationChoices is the id of the panel that lists the organizations.
const OrganizationChoices = "filters-organizations"

// Catalog is every page, and all that is needed to fill its filters.
type Catalog struct {
	Pages      []Page      `json:"pages"`
	Parameters []Parameter `json:"parameters"`
	// Simulated says that the books are a demo's.
	Simulated bool `json:"simulated"`
	// Panels has those of the pages, and those of the kind Choices.
	Panels []Panel `json:"-"`
}

// Page shows the panels of the folder that is named by its ID, in the order of their file names.
type Page struct {
	ID          string `json:"id"`
	Title       string `json:"title"`
	Description string `json:"description"`
	// FirstSteps tells someone who has no data for the page how to get some.
	FirstSteps string `json:"first_steps,omitempty"`
	// Parent is set on a page that is not in the menu, and names the one that leads to it.
	Parent string `json:"parent,omitempty"`
	// ConsoleOnly pages are for looking things up or for working, and have no Grafana dashboard.
	ConsoleOnly bool `json:"-"`
	// Currencies is the id of the panel that lists the page's currencies.
	Currencies string  `json:"currencies,omitempty"`
	Panels     []Panel `json:"panels"`
}

var pages = []Page{
	{
		ID: "spend", Title: "Spend", Currencies: "filters-order_currencies",
		Description: "What Uber for Business rides and meals cost.",
		FirstSteps: "Upload a statement from Uber on the Reconciliation page: that needs no API access. " +
			"For receipts as they happen, set `TALLYHOOK_UBER_SIGNING_KEYS` and your Uber app's credentials, and point its webhook at `/webhooks/uber`.",
	},
	{
		ID: "orders", Title: "Orders", Currencies: "filters-order_currencies", ConsoleOnly: true,
		Description: "Every ride and meal, by its receipt or else by its statement lines.",
		FirstSteps:  "Upload a statement from Uber on the Reconciliation page, or point Uber's receipt webhook at `/webhooks/uber`.",
	},
	{ID: "order", Title: "Order", Parent: "orders", ConsoleOnly: true, Description: "One ride or meal, with all that is known of it."},
	{
		ID: "lines", Title: "Statement lines", Parent: "orders", Currencies: "filters-statement_currencies", ConsoleOnly: true,
		Description: "What Uber booked: fares, tips, adjustments and fees.",
		FirstSteps:  "Upload a statement from Uber on the Reconciliation page.",
	},
	{
		ID: "reconciliation", Title: "Reconciliation", Currencies: "filters-statement_currencies",
		Description: "Uber's statements against the receipts, order by order.",
		FirstSteps:  "Download a monthly statement or an activity report as CSV or .xlsx from Uber for Business, and upload it below.",
	},
	{ID: "verdicts", Title: "Verdicts", Parent: "reconciliation", ConsoleOnly: true, Description: "Each order's statement lines against its receipt."},
	{
		ID: "close", Title: "Close", ConsoleOnly: true,
		Description: "Prove a month against Uber's statement, and export its journal.",
		FirstSteps:  "Download a monthly statement as CSV or .xlsx from Uber for Business, and upload it below.",
	},
	{
		ID: "vouchers", Title: "Vouchers", Currencies: "filters-voucher_currencies",
		Description: "How voucher programs are taken up, and what they may yet cost.",
		FirstSteps: "Set `TALLYHOOK_UBER_SIGNING_KEYS` and your Uber app's credentials, and point its webhook at `/webhooks/uber`. " +
			"`tallyhook vouchers create` makes a program.",
	},
	{
		ID: "payments", Title: "Payments", Currencies: "filters-payment_currencies",
		Description: "UltraPay payments, and the refunds that Uber Pay asks for.",
		FirstSteps: "Set `TALLYHOOK_ULTRAPAY_URL_TOKENS`, and give `/webhooks/ultrapay/<token>` as the `webhookUrl` of each payment. " +
			"For Uber Pay refunds, set `TALLYHOOK_UBERPAY_PUBLIC_KEY_FILES`.",
	},
	{
		ID: "payment_list", Title: "UltraPay payments", Parent: "payments", Currencies: "filters-payment_currencies", ConsoleOnly: true,
		Description: "Every payment, at the furthest point of its life cycle.", FirstSteps: "The Payments page says how to get some.",
	},
	{
		ID: "refund_list", Title: "Uber Pay refunds", Parent: "payments", Currencies: "filters-payment_currencies", ConsoleOnly: true,
		Description: "Every refund that Uber asked for.", FirstSteps: "The Payments page says how to get some.",
	},
	{
		ID: "pipeline", Title: "Pipeline",
		Description: "Whether events arrive and are stored, and what holds any back.",
	},
}

// Load reads the panels that are built in.
func Load() (Catalog, error) {
	catalog := Catalog{Pages: slices.Clone(pages), Parameters: slices.Clone(parameters)}
	names, err := fs.Glob(files, "*/*.sql")
	if err != nil {
		return Catalog{}, fmt.Errorf("list the panels: %w", err)
	}
	for _, name := range names {
		if path.Dir(name) == sharedFolder {
			continue
		}
		text, err := files.ReadFile(name)
		if err != nil {
			return Catalog{}, err
		}
		panel, err := parsePanel(string(text))
		if err != nil {
			return Catalog{}, fmt.Errorf("read the panel %s: %w", name, err)
		}
		folder, file := path.Split(strings.TrimSuffix(name, ".sql"))
		folder = path.Clean(folder)
		panel.ID = folder + "-" + strings.TrimLeft(file, "0123456789_")
		catalog.Panels = append(catalog.Panels, panel)
		if i := slices.IndexFunc(pages, func(page Page) bool { return page.ID == folder }); i >= 0 {
			catalog.Pages[i].Panels = append(catalog.Pages[i].Panels, panel)
		}
	}
	return catalog, nil
}

// SetTimeZone changes the zone that the pages open with.
func (c Catalog) SetTimeZone(name string) {
	c.Parameters[slices.IndexFunc(c.Parameters, func(p Parameter) bool { return p.Name == TimeZone })].Default = name
}

// Panel finds a panel by its id.
func (c Catalog) Panel(id string) (panel Panel, found bool) {
	i := slices.IndexFunc(c.Panels, func(panel Panel) bool { return panel.ID == id })
	if i < 0 {
		return Panel{}, false
	}
	return c.Panels[i], true
}

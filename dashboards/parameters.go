package dashboards

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	_ "time/tzdata" // Containers often lack a zone database.
	"unicode"
	"unicode/utf8"
)

// Parameter is a value that the reader of a page chooses.
type Parameter struct {
	Name string `json:"name"`
	// Type is DateTime or String.
	Type    string `json:"type"`
	Label   string `json:"label"`
	Default string `json:"default"`
	// Options, if there are any, are the only values allowed.
	Options []string `json:"options,omitempty"`
}

const dateTime = "DateTime"

// TimeZone is the parameter in whose zone the dates of from and to begin. Every panel takes it for that.
const TimeZone = "time_zone"

var parameters = []Parameter{
	{Name: "from", Type: dateTime, Label: "From", Default: "1970-01-01"},
	{Name: "to", Type: dateTime, Label: "To", Default: "2106-01-01"},
	{Name: "environment", Type: "String", Label: "Environment", Default: "production", Options: []string{"production", "sandbox"}},
	{Name: "organization", Type: "String", Label: "Organization"},
	{Name: "currency", Type: "String", Label: "Currency"},
	// With billed, a panel of orders adds up what Uber bills in the currency. Only lists take all.
	{Name: "currencies", Type: "String", Label: "Currencies", Default: "one", Options: []string{"one", "billed", "all"}},
	{Name: TimeZone, Type: "String", Label: "Time zone", Default: "UTC"},
	{Name: "step", Type: "String", Label: "Group by", Default: "day", Options: []string{"hour", "day", "week", "month"}},
	{
		Name: "verdict", Type: "String", Label: "Verdict", Default: "all",
		Options: []string{"all", "to_review", "explained", "missing_receipt", "amount_differs", "not_on_statement", "no_receipt_expected", "matched"},
	},
	{Name: "search", Type: "String", Label: "Search"},
	{Name: "order", Type: "String", Label: "Order"},
	// These narrow a list to what is behind a figure, or behind the row of a ranking that has this value.
	{Name: "only", Type: "String", Label: "Only", Default: "all", Options: []string{
		"all", "program", "product", "city", "employee", "type", "group", "expense_code", "fare", "country", "status",
		"from_statements_only", "without_an_amount", "without_a_time", "not_billed",
		"paid", "volume", "refunded_in_full", "partial_refunds", "unknown_to_ultrapay", "with_a_problem",
	}},
	{Name: "value", Type: "String", Label: "Value"},
	{Name: "sort", Type: "String", Label: "Sort by", Default: "newest", Options: []string{"newest", "oldest", "largest", "smallest", "name"}},
	// Every list takes it.
	{Name: "page", Type: "String", Label: "Page", Default: "1"},
}

const (
	maxValueBytes = 1024
	// maxPage bounds the rows that ClickHouse must sort. An export has all.
	maxPage       = 2000
	secondsPerDay = 24 * 60 * 60
)

var (
	currencyCode = regexp.MustCompile(`^[A-Z]{3}$`)
	zoneName     = regexp.MustCompile(`^(UTC|[A-Z]\w+(/[A-Z][\w+-]*){1,2})$`)
)

// parameterNamed returns the zero Parameter for an unknown name.
func parameterNamed(name string) Parameter {
	if i := slices.IndexFunc(parameters, func(p Parameter) bool { return p.Name == name }); i >= 0 {
		return parameters[i]
	}
	return Parameter{}
}

// Binding is a panel's parameters with checked values.
type Binding struct {
	// Values are for ClickHouse to fill in.
	Values map[string]string
	// PageSQL is LimitedSQL for the chosen page of a list.
	PageSQL string
	// SQL has the same values written into it, for people to read and run.
	SQL string
	// FileName tells an export apart from those of other periods and currencies. It has no extension.
	FileName string
}

// Bind checks the values for a panel. It ignores the parameters of other panels, and refuses an unknown name.
func (p Panel) Bind(given url.Values) (Binding, error) {
	for _, name := range slices.Sorted(maps.Keys(given)) {
		if parameterNamed(name).Type == "" {
			return Binding{}, fmt.Errorf("there is no parameter %.40q", name)
		}
		if len(given[name]) > 1 {
			return Binding{}, fmt.Errorf("%s is given more than once", name)
		}
	}
	zone, err := LoadTimeZone(cmp.Or(given.Get(TimeZone), "UTC"))
	if err != nil {
		return Binding{}, fmt.Errorf("%s %w", TimeZone, err)
	}
	values, literals := map[string]string{}, map[string]string{}
	for _, name := range p.Parameters {
		parameter := parameterNamed(name)
		read := parameter.readText
		if parameter.Type == dateTime {
			read = func(text string) (string, string, error) { return readTime(text, zone) }
		}
		if values[name], literals[name], err = read(cmp.Or(given.Get(name), parameter.Default)); err != nil {
			return Binding{}, fmt.Errorf("%s %w", name, err)
		}
	}
	// Times are ten digits each, and so compare as text.
	if to, bounded := values["to"]; bounded && values["from"] >= to {
		return Binding{}, errors.New("from must be before to")
	}
	binding := Binding{Values: values, FileName: p.fileName(values, zone)}
	if binding.PageSQL, err = p.pageSQL(cmp.Or(given.Get("page"), "1")); err != nil {
		return Binding{}, err
	}
	binding.SQL = expand(binding.PageSQL, func(parameter Parameter) string { return literals[parameter.Name] })
	return binding, nil
}

func (p Panel) pageSQL(text string) (string, error) {
	if p.Kind != List || text == "1" {
		return p.LimitedSQL(), nil
	}
	page, err := strconv.Atoi(text)
	if err != nil || page < 1 || page > maxPage {
		return "", fmt.Errorf("page must be a number from 1 to %d", maxPage)
	}
	return p.LimitedSQL() + " OFFSET " + strconv.Itoa((page-1)*p.Limit), nil
}

func (p Panel) fileName(values map[string]string, zone *time.Location) string {
	parts := []string{"tallyhook", p.ID}
	if values["currency"] != "" && values["currencies"] != "all" {
		parts = append(parts, values["currency"])
	}
	if values["currencies"] == "billed" {
		parts = append(parts, "billed")
	}
	day := func(seconds int64) string { return time.Unix(seconds, 0).In(zone).Format(time.DateOnly) }
	// A panel without a period has neither, and is named by today.
	from, _ := strconv.ParseInt(values["from"], 10, 64)
	to, _ := strconv.ParseInt(values["to"], 10, 64)
	if from > secondsPerDay {
		parts = append(parts, day(from), "to")
	}
	if today := time.Now().Unix(); to == 0 || to > today+366*secondsPerDay {
		to = today + 1
	}
	return strings.Join(append(parts, day(to-1)), "-")
}

// LoadTimeZone takes the IANA names that ClickHouse and browsers know too. Its error reads on from the name of a setting.
func LoadTimeZone(name string) (*time.Location, error) {
	zone, err := time.LoadLocation(name)
	if err != nil || !zoneName.MatchString(name) {
		return nil, errors.New("must be UTC, or an IANA name such as Europe/Berlin")
	}
	return zone, nil
}

func readTime(text string, zone *time.Location) (value, literal string, err error) {
	moment, err := time.Parse(time.DateOnly, text)
	isDate := err == nil
	if !isDate {
		moment, err = time.Parse(time.RFC3339, text)
	}
	if err != nil || moment.Unix() < 0 || moment.Unix() > math.MaxUint32 {
		return "", "", errors.New("must be a date such as 2026-01-31, or an RFC 3339 time, from 1970 to 2105")
	}
	if isDate {
		start := time.Date(moment.Year(), moment.Month(), moment.Day(), 0, 0, 0, 0, zone)
		if start.Day() != moment.Day() {
			_, start = start.ZoneBounds() // Summer time began at midnight.
		}
		moment = time.Unix(min(max(start.Unix(), 0), math.MaxUint32), 0)
	}
	// A number means the same in any time zone that the server may have.
	return fmt.Sprintf("%010d", moment.Unix()), "toDateTime('" + moment.UTC().Format(time.DateTime) + "', 'UTC')", nil
}

func (p Parameter) readText(text string) (value, literal string, err error) {
	switch {
	case p.Options != nil && !slices.Contains(p.Options, text):
		return "", "", fmt.Errorf("must be one of %s", strings.Join(p.Options, ", "))
	case p.Name == "currency" && !currencyCode.MatchString(text):
		return "", "", errors.New("must be a code of three capital letters, such as USD")
	case len(text) > maxValueBytes || !utf8.ValidString(text) || strings.ContainsFunc(text, unicode.IsControl):
		return "", "", fmt.Errorf("must be one line of text, of at most %d bytes", maxValueBytes)
	}
	return text, "'" + strings.NewReplacer(`\`, `\\`, "'", `\'`).Replace(text) + "'", nil
}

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
	"strings"
	"time"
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

var parameters = []Parameter{
	{Name: "from", Type: dateTime, Label: "From", Default: "1970-01-01"},
	{Name: "to", Type: dateTime, Label: "To", Default: "2106-01-01"},
	{Name: "environment", Type: "String", Label: "Environment", Default: "production", Options: []string{"production", "sandbox"}},
	{Name: "organization", Type: "String", Label: "Organization"},
	{Name: "currency", Type: "String", Label: "Currency"},
	{Name: "step", Type: "String", Label: "Group by", Default: "day", Options: []string{"hour", "day", "week", "month"}},
	{
		Name: "verdict", Type: "String", Label: "Verdict", Default: "all",
		Options: []string{"all", "to_review", "missing_receipt", "amount_differs", "not_on_statement", "no_receipt_expected", "matched"},
	},
	{Name: "search", Type: "String", Label: "Id"},
}

const maxValueBytes = 1024

var currencyCode = regexp.MustCompile(`^[A-Z]{3}$`)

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
	// SQL has the same values written into it, for people to read and run.
	SQL string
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
	values, literals := map[string]string{}, map[string]string{}
	for _, name := range p.Parameters {
		parameter := parameterNamed(name)
		read := parameter.readText
		if parameter.Type == dateTime {
			read = readTime
		}
		var err error
		if values[name], literals[name], err = read(cmp.Or(given.Get(name), parameter.Default)); err != nil {
			return Binding{}, fmt.Errorf("%s %w", name, err)
		}
	}
	// Times are ten digits each, and so compare as text.
	if to, bounded := values["to"]; bounded && values["from"] >= to {
		return Binding{}, errors.New("from must be before to")
	}
	return Binding{Values: values, SQL: p.Expand(func(parameter Parameter) string { return literals[parameter.Name] })}, nil
}

func readTime(text string) (value, literal string, err error) {
	moment, err := time.Parse(time.DateOnly, text)
	if err != nil {
		moment, err = time.Parse(time.RFC3339, text)
	}
	if err != nil || moment.Unix() < 0 || moment.Unix() > math.MaxUint32 {
		return "", "", errors.New("must be a date such as 2026-01-31, or an RFC 3339 time, from 1970 to 2105")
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

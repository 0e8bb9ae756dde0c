package dashboards

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Kind says how the rows of a panel are shown.
type Kind string

// The kinds of panel.
const (
	// Figures shows each column of a single row as a large number.
	Figures Kind = "figures"
	// Timeline stacks the other columns as bars over the time in the first.
	Timeline Kind = "timeline"
	// Ranking is a table with a bar for its last column.
	Ranking Kind = "ranking"
	Table   Kind = "table"
	// List is a table that is shown a page at a time.
	List Kind = "list"
	// Sums shows rows of a currency, a count and an amount as large numbers.
	Sums Kind = "sums"
	// Record shows the columns of a single row as names and values.
	Record Kind = "record"
	// Choices fills a filter with a value and a label for each row.
	Choices Kind = "choices"
)

// FullWidth is the number of columns of a page.
const FullWidth = 12

// Panel is one .sql file.
type Panel struct {
	ID          string `json:"id"`
	Title       string `json:"title"`
	Kind        Kind   `json:"kind"`
	Description string `json:"description"`
	// Parameters are the names of the placeholders in SQL.
	Parameters []string `json:"parameters"`
	Width      int      `json:"width"`
	// Limit is how many rows a page shows; 0 shows all. An export ignores it.
	Limit int `json:"limit,omitempty"`
	// Warnings are the columns that call for attention unless they are zero.
	Warnings []string `json:"warnings,omitempty"`
	// HideZero are the figures that are left out while they are zero.
	HideZero []string `json:"hide_zero,omitempty"`
	// LeadsTo is the address of the list that is behind each figure, bar or row.
	LeadsTo string `json:"leads_to,omitempty"`
	// Empty is what to say when there are no rows. The word "hide" hides the panel instead.
	Empty string `json:"empty,omitempty"`
	SQL   string `json:"-"`
}

var placeholder = regexp.MustCompile(`\{(\w+):([^{}]*)\}`)

// LimitedSQL is the SQL for the rows that a page shows.
func (p Panel) LimitedSQL() string {
	if p.Limit == 0 {
		return p.SQL
	}
	return p.SQL + "\nLIMIT " + strconv.Itoa(p.Limit)
}

// Expand is LimitedSQL with an expression in the place of each parameter.
func (p Panel) Expand(expression func(Parameter) string) string {
	return expand(p.LimitedSQL(), expression)
}

func expand(sql string, expression func(Parameter) string) string {
	return placeholder.ReplaceAllStringFunc(sql, func(match string) string {
		return expression(parameterNamed(placeholder.FindStringSubmatch(match)[1]))
	})
}

// parsePanel reads a header of "-- name: value" lines, a blank line, and the SQL. An indented line continues a value.
func parsePanel(text string) (Panel, error) {
	header, sql := cutHeader(text)
	panel := Panel{Width: FullWidth, Parameters: []string{}, SQL: sql}
	for line := range strings.Lines(strings.ReplaceAll(header, "\n--   ", " ")) {
		field, isComment := strings.CutPrefix(line, "-- ")
		name, value, isField := strings.Cut(field, ":")
		if !isComment || !isField {
			return Panel{}, fmt.Errorf("the header line %q is not of the form -- name: value", line)
		}
		if err := panel.set(name, strings.TrimSpace(value)); err != nil {
			return Panel{}, fmt.Errorf("%s: %w", name, err)
		}
	}
	if panel.Title == "" || panel.Kind == "" || panel.Description == "" || panel.SQL == "" {
		return Panel{}, errors.New("a panel needs a title, a kind, a description and, after a blank line, SQL")
	}
	if panel.Kind == List && panel.Limit == 0 {
		return Panel{}, errors.New("a list needs a limit")
	}
	return panel, panel.checkPlaceholders()
}

func (p *Panel) set(name, value string) (err error) {
	switch name {
	case "title":
		p.Title = value
	case "description":
		p.Description = value
	case "empty":
		p.Empty = value
	case "warnings":
		p.Warnings = strings.Split(value, ", ")
	case "hide_zero":
		p.HideZero = strings.Split(value, ", ")
	case "leads_to":
		p.LeadsTo = value
	case "with":
		// Each goes before those that are there, so that a query can build on one that is named before it.
		for _, shared := range slices.Backward(strings.Split(value, ", ")) {
			if err := p.include(shared); err != nil {
				return err
			}
		}
	case "kind":
		if p.Kind = Kind(value); !slices.Contains([]Kind{Figures, Timeline, Ranking, Table, List, Sums, Record, Choices}, p.Kind) {
			return fmt.Errorf("%q is not a kind of panel", value)
		}
	case "width":
		if p.Width, err = strconv.Atoi(value); err != nil || p.Width < 1 || p.Width > FullWidth {
			return fmt.Errorf("%q is not a number from 1 to %d", value, FullWidth)
		}
	case "limit":
		if p.Limit, err = strconv.Atoi(value); err != nil || p.Limit < 1 {
			return fmt.Errorf("%q is not a number of rows", value)
		}
	case "parameters":
		for declaration := range strings.SplitSeq(value, ", ") {
			parameter, sqlType, _ := strings.Cut(declaration, " ")
			if sqlType == "" || parameterNamed(parameter).Type != sqlType {
				return fmt.Errorf("%q is not a known parameter with its type", declaration)
			}
			p.take(parameter)
		}
	default:
		return errors.New("a header has no such field")
	}
	return nil
}

func (p *Panel) take(parameter string) {
	if !slices.Contains(p.Parameters, parameter) {
		p.Parameters = append(p.Parameters, parameter)
	}
}

// include puts a query of the folder shared before the panel's own, under its name or
// the one after AS. Its parameters come with it.
func (p *Panel) include(shared string) error {
	file, name, _ := strings.Cut(shared, " AS ")
	text, err := files.ReadFile(sharedFolder + "/" + file + ".sql")
	if err != nil {
		return fmt.Errorf("%q is not a shared query", file)
	}
	_, sql := cutHeader(string(text))
	for _, match := range placeholder.FindAllStringSubmatch(sql, -1) {
		p.take(match[1])
	}
	with := "WITH " + cmp.Or(name, file) + " AS (\n    " + strings.ReplaceAll(sql, "\n", "\n    ") + "\n)"
	if rest, hasOwn := strings.CutPrefix(p.SQL, "WITH"); hasOwn {
		p.SQL = with + "," + rest
	} else {
		p.SQL = with + "\n" + p.SQL
	}
	return nil
}

func cutHeader(text string) (header, sql string) {
	header, sql, _ = strings.Cut(strings.ReplaceAll(text, "\r\n", "\n"), "\n\n")
	return header, strings.TrimSpace(sql)
}

func (p *Panel) checkPlaceholders() error {
	for _, match := range placeholder.FindAllStringSubmatch(p.SQL, -1) {
		if !slices.Contains(p.Parameters, match[1]) || parameterNamed(match[1]).Type != match[2] {
			return fmt.Errorf("the header does not declare %s", match[0])
		}
	}
	for _, name := range p.Parameters {
		if !strings.Contains(p.SQL, "{"+name+":") {
			return fmt.Errorf("the SQL does not use the parameter %s", name)
		}
	}
	return nil
}

package notify

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/textfile"
	"github.com/tallyhook/tallyhook/internal/warehouse"
)

//go:embed rules/*.sql
var builtIn embed.FS

const (
	// maxFindings bounds what NATS must remember of one rule.
	maxFindings   = 50_000
	maxRuleBytes  = 64 << 10
	ruleTimeLimit = time.Minute
	// A row that goes and comes back within this time, as in a replay or a second import, is no news.
	rowMemory = 7 * 24 * time.Hour
)

type rule struct {
	name, title string
	// page is below the console's URL.
	page string
	// memory is how long a finding that has gone is still taken for announced.
	memory time.Duration
	isSQL  bool
	find   func(context.Context) ([]finding, error)
}

type finding struct{ Key, Text string }

// loadRules lets a file of the user's folder replace the rule of its name.
func loadRules(host provider.Host, folder string, skipped []string) (rules []rule, _ error) {
	byName := map[string]rule{}
	for _, each := range serverRules(host) {
		byName[each.name] = each
	}
	ours, _ := fs.Sub(builtIn, "rules") // The name is valid.
	err := addFiles(byName, ours, host.Reader)
	if err == nil && folder != "" {
		err = addFiles(byName, os.DirFS(folder), host.Reader)
	}
	if err != nil {
		return nil, fmt.Errorf("read the notification rules in %s: %w", folder, err)
	}
	names := slices.Sorted(maps.Keys(byName))
	for _, name := range skipped {
		if !slices.Contains(names, name) {
			return nil, fmt.Errorf("TALLYHOOK_NOTIFY_SKIP names %q, but the rules are %s", name, strings.Join(names, ", "))
		}
	}
	for _, name := range names {
		if !slices.Contains(skipped, name) {
			rules = append(rules, byName[name])
		}
	}
	return rules, nil
}

func addFiles(rules map[string]rule, folder fs.FS, reader *warehouse.Reader) error {
	entries, err := fs.ReadDir(folder, ".")
	for _, entry := range entries {
		name, isRule := strings.CutSuffix(entry.Name(), ".sql")
		if !isRule || strings.HasPrefix(name, ".") {
			continue
		}
		file, err := folder.Open(entry.Name())
		if err != nil {
			return err
		}
		text, err := textfile.Decode(entry.Name(), file, maxRuleBytes)
		if err := errors.Join(err, file.Close()); err != nil {
			return err
		}
		parsed, sql, err := parseRule(text)
		if err != nil {
			return fmt.Errorf("%s: %w", entry.Name(), err)
		}
		parsed.name, parsed.find = name, query(reader, sql)
		rules[name] = parsed
	}
	return err
}

// parseRule takes the title and the page from the comment lines at the top.
func parseRule(text string) (parsed rule, sql string, _ error) {
	parsed.memory, parsed.isSQL = rowMemory, true
	for sql = strings.TrimSpace(strings.ReplaceAll(strings.ReplaceAll(text, "\r\n", "\n"), "\r", "\n")); strings.HasPrefix(sql, "--"); sql = strings.TrimSpace(sql) {
		var line string
		line, sql, _ = strings.Cut(sql[2:], "\n")
		switch name, value, _ := strings.Cut(line, ":"); strings.TrimSpace(name) {
		case "title":
			parsed.title = oneLine(value)
		case "page":
			parsed.page = strings.TrimLeft(oneLine(value), "/")
		}
	}
	if sql = strings.TrimRight(sql, "; \t\n"); parsed.title == "" || sql == "" {
		return parsed, "", errors.New("a rule needs the line `-- title: ...` at its top, and then a query with the columns key and text")
	}
	return parsed, sql, nil
}

func query(reader *warehouse.Reader, sql string) func(context.Context) ([]finding, error) {
	sql = fmt.Sprintf("SELECT toString(key) AS Key, substringUTF8(toString(text), 1, %d) AS Text FROM (\n%s\n) ORDER BY Key LIMIT %d", maxTextBytes, sql, maxFindings)
	return func(ctx context.Context) ([]finding, error) {
		// The driver ignores its context while a server hangs in the handshake, and the other rules must not wait for that.
		var rows warehouse.Rows[finding]
		ended := make(chan error, 1)
		go func() { ended <- reader.Run(ctx, warehouse.Query{SQL: sql, TimeLimit: ruleTimeLimit}, &rows) }()
		select {
		case err := <-ended:
			return rows.All, err
		case <-time.After(ruleTimeLimit + 10*time.Second):
			return nil, errors.New("ClickHouse does not answer")
		}
	}
}

package contract

import (
	"crypto/sha256"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/pkg/events"
	"github.com/tallyhook/tallyhook/test/harness"
)

var update = flag.Bool("update", false, "add what is new to the lists in testdata")

// onlyGrows fails if a line of the list is gone from the product, or the product has one that is not listed yet.
func onlyGrows(t *testing.T, name string, present []string) {
	t.Helper()
	path := filepath.Join("testdata", name)
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	released := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' })
	if *update {
		released = slices.Compact(slices.Sorted(slices.Values(slices.Concat(released, present))))
		require.NoError(t, os.WriteFile(path, []byte(strings.Join(released, "\n")+"\n"), 0o600))
	}
	assert.Empty(t, without(released, present), "users rely on these, so they may not change or go")
	assert.Empty(t, without(present, released), "these are new: run go test ./test/contract -update")
}

func without(lines, others []string) []string {
	return slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return slices.Contains(others, line) })
}

func TestNoMigrationIsEdited(t *testing.T) {
	paths, err := filepath.Glob(filepath.Join(harness.Root(t), "internal", "warehouse", "migrations", "*.sql"))
	require.NoError(t, err)
	var sums []string
	for _, path := range paths {
		text, err := os.ReadFile(path)
		require.NoError(t, err)
		sums = append(sums, fmt.Sprintf("%s %x", filepath.Base(path), sha256.Sum256(text)))
	}
	onlyGrows(t, "migrations.txt", sums)
}

func TestNoColumnOfAViewChanges(t *testing.T) {
	onlyGrows(t, "views.txt", teststack.Warehouse(t).SQL().Rows(t,
		"SELECT concat(table, '.', name, ' ', type) FROM system.columns WHERE database = 'tallyhook'"))
}

func TestNoFieldOfABatchChanges(t *testing.T) {
	onlyGrows(t, "events.txt", slices.Concat(fieldsOf(reflect.TypeFor[events.Envelope]()), fieldsOf(reflect.TypeFor[events.Record]())))
}

func fieldsOf(item reflect.Type) (lines []string) {
	for item.Kind() == reflect.Pointer || item.Kind() == reflect.Slice {
		item = item.Elem()
	}
	if item.Kind() != reflect.Struct {
		return nil
	}
	for field := range item.Fields() {
		number, _, _ := strings.Cut(field.Tag.Get("cbor"), ",")
		lines = append(lines, fmt.Sprintf("%s %2s %s %s", item.Name(), number, field.Name, field.Type))
		lines = append(lines, fieldsOf(field.Type)...)
	}
	return lines
}

func TestNoCommandOrFlagGoes(t *testing.T) { onlyGrows(t, "commands.txt", flagsBelow(t)) }

var (
	listedCommand = regexp.MustCompile(`(?m)^([a-z]+)\t`)
	listedFlag    = regexp.MustCompile(`(?m)^ +(?:-\w, )?(--[a-z-]+)`)
)

// flagsBelow lists "COMMAND --flag" for a command and all below it. A setting's variable follows from its flag.
func flagsBelow(t *testing.T, command ...string) (lines []string) {
	_, flags, _ := strings.Cut(harness.Run(t, nil, append(command, "--help")...).Stdout, "\nFlags:\n")
	for _, found := range listedFlag.FindAllStringSubmatch(flags, -1) {
		lines = append(lines, strings.Join(slices.Concat([]string{"tallyhook"}, command, found[1:]), " "))
	}
	completions := harness.Run(t, nil, slices.Concat([]string{"__complete"}, command, []string{""})...).Stdout
	for _, found := range listedCommand.FindAllStringSubmatch(completions, -1) {
		if found[1] != "help" && found[1] != "completion" {
			lines = append(lines, flagsBelow(t, slices.Concat(command, found[1:])...)...)
		}
	}
	return lines
}

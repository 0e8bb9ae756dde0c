package reconcile_test

import (
	"bytes"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/test/harness"
)

const shortHeader = "Trip/Eats ID,Transaction Timestamp (UTC),Transaction Type,Transaction Amount (Local Currency),Local Currency Code,Expense Code\n"

func startWithoutCredentials(t *testing.T) *harness.Instance {
	return harness.StartInstance(t, harness.Settings{"TALLYHOOK_UBER_CLIENT_ID": "", "TALLYHOOK_UBER_CLIENT_SECRET": ""})
}

func (b books) run(exitCode int, args ...string) string {
	b.t.Helper()
	result := b.CLI(b.t, args...)
	require.Equal(b.t, exitCode, result.ExitCode, result.Stdout+result.Stderr)
	return result.Stdout + result.Stderr
}

func TestPreviewConflictAndRemoval(t *testing.T) {
	t.Parallel()
	instance := startWithoutCredentials(t)

	t.Run("rounded amounts are refused, forced and undone", func(t *testing.T) {
		b := books{instance, t, "kuwait"}
		const lines = "k1,2026-09-13 10:00:00,Fare,%s,KWD,\nk2,2026-09-14 10:00:00,Fare,2.250,KWD,\nk2,2026-09-14 10:05:00,Tip,%s,KWD,\n--,2026-09-30 10:00:00,Payment,-9,KWD,\n"
		exact := b.file(fmt.Appendf(nil, shortHeader+lines, "1.234", "0.125"))
		rounded := b.file(fmt.Appendf(nil, shortHeader+lines+"k3,2026-09-15 10:00:00,Fare,1.00,KWD,\n", "1.23", "0.13"))
		assert.Regexp(t, `new +4 +3\.609\n`, b.run(0, "reconcile", "--dry-run", exact))
		assert.Equal(t, []string{"0"}, b.Rows(t, "SELECT count() FROM deliveries"))
		id := b.reconcile(0, exact).Files[0].ID

		stored := b.Rows(t, "SELECT count() FROM deliveries")
		assert.Regexp(t, `new +1 +1\.000\n +known +2 +2\.250\n +conflicting +2 +1\.360\n`, b.run(1, "reconcile", "--dry-run", rounded))
		refusal := b.run(2, "reconcile", rounded)
		assert.Contains(t, refusal, `line 2: the fare of k1 is 1.23 KWD at 2026-09-13 10:00, but 1.234 KWD at 2026-09-13 10:00 in "statement.csv" (statement `+id)
		assert.Contains(t, refusal, "line 4: the tip of k2 is 0.13 KWD")
		assert.Equal(t, stored, b.Rows(t, "SELECT count() FROM deliveries"))

		forced := b.reconcile(0, "--force", rounded).Files[0].ID
		assert.Equal(t, []string{"5.969"}, b.rows("sum(amount)", "spend"))
		assert.Contains(t, b.run(0, "statements", "list"), forced)
		assert.Contains(t, b.run(0, "statements", "remove", forced), "3 of its 5 lines are gone, and other files hold 2")
		b.run(0, "replay", "--all")
		b.AwaitDrained(t)
		assert.Equal(t, []string{"3.609"}, b.rows("sum(amount)", "spend"))
		assert.Equal(t, []string{id + "|statement.csv|4|true"}, b.rows("statement_id, file_name, lines, complete", "statements"))
		assert.Contains(t, b.run(2, "statements", "remove", forced), "no imported file has that id")
	})

	t.Run("a wrong date order is a conflict too", func(t *testing.T) {
		b := books{instance, t, "dates"}
		file := b.file([]byte(shortHeader + "d1,01/02/2026 10:00,Fare,5,USD,\n"))
		b.reconcile(0, "--date-order", "mdy", file)
		assert.Contains(t, b.run(2, "reconcile", "--date-order", "dmy", file), "is 5 USD at 2026-02-01 10:00, but 5 USD at 2026-01-02 10:00")
	})

	t.Run("chosen columns are remembered until their file is removed", func(t *testing.T) {
		b := books{instance, t, "german"}
		const header = "Trip ID;Transaction Timestamp (UTC);Transaction Type;Betrag;Währung;Strecke\n"
		first, second := b.file([]byte(header+"g1;2026-09-13 10:00;Fare;24,50;EUR;3\n")), b.file([]byte(header+"g2;2026-09-14 10:00;Fare;1,50;EUR;4\n"))
		choices := []string{"--column", "amount=Betrag", "--column", "currency=Währung", first}
		b.run(0, append([]string{"reconcile", "--dry-run"}, choices...)...)
		refusal := b.run(2, "reconcile", first)
		assert.Contains(t, refusal, "--column amount=HEADER --column currency=HEADER")
		assert.Contains(t, refusal, `"Betrag", such as "24,50"`)

		id := b.reconcile(0, choices...).Files[0].ID
		assert.Contains(t, b.run(0, "reconcile", "--dry-run", second), `not read into a view (see --column): "Strecke"`)
		b.run(0, "statements", "remove", id)
		b.run(2, "reconcile", second)
	})
}

// The model keeps the files that were not removed. A line counts as often as the file
// with the most of it has it, with the values of the fullest copy, or else the latest.
func TestImportsAndRemovalsAgainstAModel(t *testing.T) {
	t.Parallel()
	b := books{startWithoutCredentials(t), t, "model"}
	pool := []string{
		"a,2026-09-01 10:00:00,Fare,1", "a,2026-09-01 10:00:00,Tip,2", "b,2026-09-02 10:00:00,Fare,4", "b,2026-09-02 11:00:00,Adjustment,-8",
		"--,2026-09-03 10:00:00,Service & Technology Fee,16", "Other - f,2026-09-04 10:00:00,Service & Technology Fee,32",
	}
	type modelFile struct {
		id, code string
		lines    []string
	}
	var held []modelFile
	model := func() (rows []string) {
		codes := map[string]string{}
		for _, file := range held {
			seen := map[string]int{}
			for _, line := range file.lines {
				seen[line]++
				if key := fmt.Sprint(line[strings.LastIndex(line, ",")+1:], "|", seen[line]); file.code != "" || codes[key] == "" {
					codes[key] = file.code
				}
			}
		}
		for _, key := range slices.Sorted(maps.Keys(codes)) {
			amount, _, _ := strings.Cut(key, "|")
			rows = append(rows, amount+"|"+codes[key])
		}
		return rows
	}

	random := rand.New(rand.NewPCG(1, 2))
	for step := range 24 {
		before := len(model())
		if len(held) > 0 && random.IntN(5) < 2 {
			id := held[random.IntN(len(held))].id
			held = slices.DeleteFunc(held, func(file modelFile) bool { return file.id == id })
			removal, err := b.Console.RemoveStatement(t.Context(), id)
			require.NoError(t, err)
			require.Equal(t, before-len(model()), removal.RemovedLines, "step %d", step)
		} else {
			file, text := modelFile{code: []string{"", fmt.Sprint("code-", step)}[random.IntN(2)]}, bytes.NewBufferString(shortHeader)
			for range 1 + random.IntN(4) {
				file.lines = append(file.lines, pool[random.IntN(len(pool))])
				fmt.Fprintf(text, "%s,USD,%s\n", file.lines[len(file.lines)-1], file.code)
			}
			imported, err := b.Console.ImportStatement(t.Context(), text, consoleapi.ImportOptions{Organization: b.organization}, nil)
			require.NoError(t, err, "step %d", step)
			file.id = imported.ID
			held = append(held, file)
			require.Equal(t, len(model())-before, imported.NewLines, "step %d", step)
		}
		require.ElementsMatch(t, model(), b.rows("amount, expense_code", "statement_lines"), "step %d", step)
	}
	b.run(0, "replay", "--all")
	b.AwaitDrained(t)
	assert.ElementsMatch(t, model(), b.rows("amount, expense_code", "statement_lines"))
}

package cli

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/suggest"
	"github.com/tallyhook/tallyhook/internal/tabular"
	"github.com/tallyhook/tallyhook/pkg/events"
)

func newDeliveriesCommand() *cobra.Command {
	return newParentCommand("deliveries", "Find events, and see what became of them", newDeliveriesListCommand(), newDeliveriesShowCommand())
}

// deliveryFilter is the flags of `deliveries list`.
type deliveryFilter struct {
	states       []string
	source, id   string
	since, until *timeFlag
	limit        uint32
}

func newDeliveriesListCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "list",
		Short: "List events, newest first",
		Long:  "List events, newest first, one row for each however often it arrived.\n\n" + timeHelp,
		Example: `  tallyhook deliveries list --state dead
  tallyhook deliveries list --source receipt --since 2h
  tallyhook deliveries list --id ORDER_ID --format json`,
	}
	format := addFormatFlag(command)
	var filter deliveryFilter
	command.Flags().StringSliceVar(&filter.states, "state", nil, "only events in these `states`: pending, stored, ignored, dead")
	command.Flags().StringVar(&filter.source, "source", "", "only events of this `source`, as status lists them")
	command.Flags().StringVar(&filter.id, "id", "", "only events with this key, or about the order, program or payment with this `id`")
	filter.since, filter.until = addTimeRangeFlags(command)
	command.Flags().Uint32Var(&filter.limit, "limit", 100, "greatest `number` of rows; 0 lists all")
	return asOperator(command, func(command *cobra.Command, console consoleapi.Client, _ []string) error {
		request, err := filter.query(*format)
		if err = errors.Join(err, refuseEmptyFlags(command, "state", "source", "id")); err != nil {
			return err
		}
		output, err := tabular.New(*format, command.OutOrStdout())
		if err != nil {
			return err
		}
		rows := &limitedRows{Writer: output, limit: int(filter.limit)}
		if err := errors.Join(console.Query(command.Context(), request, rows), output.Flush()); err != nil {
			return err
		}
		if rows.seen == 0 {
			return explainNoEvents(command, console, filter.source)
		}
		if rows.exceeded() {
			fmt.Fprintf(command.ErrOrStderr(), "These are the newest %d; --limit 0 lists all.\n", filter.limit)
		}
		return nil
	})
}

func (f deliveryFilter) query(format string) (consoleapi.QueryRequest, error) {
	// In hexadecimal, a parameter needs no escaping.
	parameters := map[string]string{"source": hex.EncodeToString([]byte(f.source)), "id": hex.EncodeToString([]byte(f.id))}
	conditions := []string{"1"}
	if f.source != "" {
		conditions = append(conditions, "source = unhex({source:String})")
	}
	if f.id != "" {
		conditions = append(conditions, "(event_key = unhex({id:String}) OR subject_id = unhex({id:String}))")
	}
	knownState := config.OneOf(string(events.StatePending), string(events.StateStored), string(events.StateIgnored), string(events.StateDead))
	for _, state := range f.states {
		if _, err := knownState(strings.ToLower(state)); err != nil {
			return consoleapi.QueryRequest{}, fmt.Errorf("--state %q %w", state, err)
		}
	}
	if len(f.states) > 0 {
		conditions = append(conditions, "state IN ('"+strings.ToLower(strings.Join(f.states, "', '"))+"')")
	}
	if !f.until.IsZero() && !f.since.Before(f.until.Time) {
		return consoleapi.QueryRequest{}, errors.New("--since must be earlier than --until")
	}
	for comparison, bound := range map[string]*timeFlag{">=": f.since, "<": f.until} {
		if !bound.IsZero() {
			conditions = append(conditions, fmt.Sprintf("received_at %s fromUnixTimestamp64Milli(toInt64(%d))", comparison, bound.UnixMilli()))
		}
	}
	columns := "*"
	if format == "table" {
		columns = "received_at, source, event_key, subject_id, state, attempts, reason"
	}
	sql := "SELECT " + columns + " FROM deliveries WHERE " + strings.Join(conditions, " AND ") + " ORDER BY received_at DESC, source, event_key"
	if f.limit > 0 {
		sql += " LIMIT " + strconv.Itoa(int(f.limit)+1)
	}
	return consoleapi.QueryRequest{SQL: sql, Parameters: parameters}, nil
}

// limitedRows drops the rows over the limit. The query asks for one extra row, to learn whether there are more.
type limitedRows struct {
	tabular.Writer
	limit, seen int
}

func (r *limitedRows) Row(values []json.RawMessage) error {
	if r.seen++; r.exceeded() {
		return nil
	}
	return r.Writer.Row(values)
}

func (r *limitedRows) exceeded() bool { return r.limit > 0 && r.seen > r.limit }

// refuseEmptyFlags refuses --flag "", which usually comes from an unset shell variable and would select everything.
func refuseEmptyFlags(command *cobra.Command, names ...string) error {
	for _, name := range names {
		flag := command.Flags().Lookup(name)
		list, isList := flag.Value.(pflag.SliceValue)
		if flag.Changed && (flag.Value.String() == "" || isList && len(list.GetSlice()) == 0) {
			return fmt.Errorf("--%s is empty; give it a value or leave it out", name)
		}
	}
	return nil
}

// explainNoEvents says that nothing matched, and fails if the reason is a source that does not exist.
func explainNoEvents(command *cobra.Command, console consoleapi.Client, source string) error {
	if source != "" {
		status, err := consoleapi.Get[consoleapi.Status](command.Context(), console, consoleapi.StatusPath)
		var known []string
		for _, listed := range status.Sources {
			known = append(known, listed.Source)
		}
		if err == nil && len(status.Errors) == 0 && len(known) > 0 && !slices.Contains(known, source) && source != string(broker.UnreadableSource) {
			return fmt.Errorf("--source %q is not one of %s%s", source, strings.Join(known, ", "), suggest.Hint(source, known))
		}
	}
	fmt.Fprintln(command.ErrOrStderr(), "No event matches.")
	return nil
}

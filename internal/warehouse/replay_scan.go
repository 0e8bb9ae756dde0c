package warehouse

import (
	"context"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"time"
)

// ReplaySelection chooses payloads. An empty field selects all.
type ReplaySelection struct {
	Dead         bool
	Keys         []string
	Source       string
	Since, Until time.Time
}

// ReplayRow is a selected payload, with what a replay must know of its whole event.
type ReplayRow struct {
	PayloadSize
	// Lead marks one selected row of each event: its first with an answer, or else its first.
	Lead bool
	// EventFetched says that some row of the event has an answer.
	EventFetched bool
	Attempts     uint32
}

// ReplayScan walks the selected payloads in order of arrival. No query stays
// open between its pages, so a replay can wait for as long as it must.
type ReplayScan struct {
	warehouse *Warehouse
	selection ReplaySelection
	pageRows  int
	// began keeps out the rows that the replay itself causes.
	began time.Time
	last  *PayloadKey
	done  bool
}

// ScanForReplay starts a scan of what is stored now.
func (w *Warehouse) ScanForReplay(selection ReplaySelection, pageRows int) *ReplayScan {
	return &ReplayScan{warehouse: w, selection: selection, pageRows: pageRows, began: time.Now()}
}

// Rows estimates how many rows the scan will give.
func (s *ReplayScan) Rows(ctx context.Context) (rows uint64, err error) {
	if err := s.warehouse.conn.QueryRow(ctx, "SELECT count() FROM "+payloadsTable+" WHERE "+s.selected()).Scan(&rows); err != nil {
		return 0, fmt.Errorf("count the payloads: %w", err)
	}
	return rows, nil
}

// Done reports that Next has given the last page.
func (s *ReplayScan) Done() bool { return s.done }

// Next returns the next page. The last one can be empty.
func (s *ReplayScan) Next(ctx context.Context) ([]ReplayRow, error) {
	var page []PayloadSize
	err := s.warehouse.conn.Select(ctx, &page, fmt.Sprintf("SELECT %s, %s FROM %s PREWHERE %s AND %s ORDER BY %s LIMIT %d",
		payloadKeyColumns, payloadBytes, payloadsTable, s.selected(), s.unseen(), payloadOrder, s.pageRows))
	if err != nil {
		return nil, fmt.Errorf("list the payloads: %w", err)
	}
	if s.done = len(page) < s.pageRows; len(page) == 0 {
		return nil, nil
	}
	// Parts that have not been merged yet can hold a row twice.
	page = slices.Compact(page)
	rows, err := s.describe(ctx, page)
	if err != nil {
		return nil, err
	}
	s.last = new(page[len(page)-1].PayloadKey)
	return rows, nil
}

// describe looks at all rows of the page's events, which can lie anywhere in the table.
func (s *ReplayScan) describe(ctx context.Context, page []PayloadSize) ([]ReplayRow, error) {
	keys := make([]PayloadKey, len(page))
	for i, row := range page {
		keys[i] = row.PayloadKey
	}
	ctx, err := withWanted(ctx, keys)
	if err != nil {
		return nil, err
	}
	var summaries []struct {
		PayloadKey
		EventFetched bool   `ch:"event_fetched"`
		Attempts     uint32 `ch:"attempts"`
	}
	err = s.warehouse.conn.Select(ctx, &summaries, `
		SELECT source, event_key, lead.2 AS received, lead.3 AS fetched, event_fetched, attempts FROM (
			SELECT source, event_key, toBool(max(toUnixTimestamp64Micro(fetched_at)) != 0) AS event_fetched,
				minIf((toUnixTimestamp64Micro(fetched_at) = 0, toUnixTimestamp64Micro(received_at), toUnixTimestamp64Micro(fetched_at)), `+s.inTime()+`) AS lead
			FROM `+payloadsTable+`
			WHERE (source, event_key) IN (SELECT source, event_key FROM wanted) AND `+s.existed()+`
			GROUP BY source, event_key
		) AS stored LEFT JOIN (
			SELECT source, event_key, attempts FROM `+deliveriesTable+` FINAL
			WHERE (source, row_key) IN (SELECT source, reinterpretAsUInt128(sipHash128(event_key)) FROM wanted)
		) AS delivered USING (source, event_key)`)
	if err != nil {
		return nil, fmt.Errorf("look up the events of the payloads: %w", err)
	}
	places := make(map[[2]string]int, len(summaries))
	for i, summary := range summaries {
		places[[2]string{summary.Source, summary.EventKey}] = i
	}
	rows := make([]ReplayRow, len(page))
	for i, row := range page {
		rows[i].PayloadSize = row
		if place, found := places[[2]string{row.Source, row.EventKey}]; found {
			event := summaries[place]
			rows[i].Lead, rows[i].EventFetched, rows[i].Attempts = event.PayloadKey == row.PayloadKey, event.EventFetched, event.Attempts
		}
	}
	return rows, nil
}

func (s *ReplayScan) selected() string {
	conditions := []string{s.existed(), s.inTime()}
	if s.selection.Source != "" {
		conditions = append(conditions, "source = "+textLiteral(s.selection.Source))
	}
	if len(s.selection.Keys) > 0 {
		keys := make([]string, len(s.selection.Keys))
		for i, key := range s.selection.Keys {
			keys[i] = textLiteral(key)
		}
		conditions = append(conditions, "event_key IN ("+strings.Join(keys, ", ")+")")
	}
	if s.selection.Dead {
		conditions = append(conditions, "(source, event_key) IN (SELECT source, event_key FROM "+deliveriesTable+" FINAL WHERE state = 'dead')")
	}
	return strings.Join(conditions, " AND ")
}

func (s *ReplayScan) existed() string {
	return fmt.Sprintf("received_at <= %[1]s AND fetched_at <= %[1]s", timeLiteral(s.began.UnixMicro()))
}

func (s *ReplayScan) inTime() string {
	condition := "1"
	if !s.selection.Since.IsZero() {
		condition += " AND received_at >= " + timeLiteral(s.selection.Since.UnixMicro())
	}
	if !s.selection.Until.IsZero() {
		condition += " AND received_at < " + timeLiteral(s.selection.Until.UnixMicro())
	}
	return condition
}

// unseen spells the comparison out, as the primary index is not used for one of tuples.
func (s *ReplayScan) unseen() string {
	if s.last == nil {
		return "1"
	}
	return fmt.Sprintf("(received_at > %[1]s OR received_at = %[1]s AND (source > %[2]s OR source = %[2]s AND (event_key > %[3]s OR event_key = %[3]s AND fetched_at > %[4]s)))",
		timeLiteral(s.last.Received), textLiteral(s.last.Source), textLiteral(s.last.EventKey), timeLiteral(s.last.Fetched))
}

// textLiteral is hexadecimal, so that no text can end it.
func textLiteral(text string) string { return "x'" + hex.EncodeToString([]byte(text)) + "'" }

func timeLiteral(microseconds int64) string {
	return fmt.Sprintf("fromUnixTimestamp64Micro(toInt64(%d), 'UTC')", microseconds)
}

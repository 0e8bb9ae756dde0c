package statement

import (
	"cmp"
	"hash/maphash"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/cespare/xxhash/v2"
	"github.com/shopspring/decimal"

	"github.com/tallyhook/tallyhook/pkg/events"
)

var seed = maphash.MakeSeed()

// entry is what a comparison needs of a line, in 32 bytes, as a file may have millions.
type entry struct {
	// slot is shared by lines that should be one transaction: the fares of an
	// order, and any other lines of one order, type and minute.
	slot      uint64
	amount    events.Amount
	minute    int32
	line      int32
	reference uint32
	currency  [3]byte
	marks     marks
}

type marks uint8

const (
	isPayment marks = 1 << iota
	inAccountCurrency
	// isKnown says that the books have this very line.
	isKnown
	// hasTwin is set on the first entry of a slot and minute that the books have in the other currency.
	hasTwin
	// hasRival is set on the first entry of a slot in which the books have a line that the file lacks.
	hasRival
)

func entryOf(line *events.StatementLine, number int) entry {
	e := entry{amount: line.Amount, minute: int32(line.BookedAt.Time().Unix() / 60), line: int32(number)}
	copy(e.currency[:], line.Currency)
	slot := struct {
		order, kind string
		minute      int32
	}{strings.ToLower(line.OrderID), line.TransactionType, e.minute}
	if line.OrderID != "" && line.TransactionType == typeFare {
		slot.minute = 0
	}
	e.slot = maphash.Comparable(seed, slot)
	if line.Reference != "" {
		e.reference = uint32(maphash.String(seed, strings.ToLower(line.Reference))) | 1
	}
	if line.TransactionType == typePayment {
		e.marks |= isPayment
	}
	if line.InAccountCurrency {
		e.marks |= inAccountCurrency
	}
	return e
}

// These orders each refine the one before.
func bySlot(a, b entry) int   { return cmp.Compare(a.slot, b.slot) }
func byMinute(a, b entry) int { return cmp.Or(bySlot(a, b), cmp.Compare(a.minute, b.minute)) }
func byAmount(a, b entry) int {
	if order := byMinute(a, b); order != 0 {
		return order
	}
	return cmp.Or(slices.Compare(a.currency[:], b.currency[:]), cmp.Compare(a.amount, b.amount))
}
func byReference(a, b entry) int {
	return cmp.Or(byAmount(a, b), cmp.Compare(a.reference, b.reference))
}

// orderHash is xxHash64(lower(order_id)) in ClickHouse.
func orderHash(orderID string) uint64 { return xxhash.Sum64String(asciiLower(orderID)) }

func asciiLower(text string) string {
	return strings.Map(func(char rune) rune {
		if char >= 'A' && char <= 'Z' {
			return char + 'a' - 'A'
		}
		return char
	}, text)
}

// Stored is one file's copy of a line in the books.
type Stored struct {
	events.StatementLine
	// Ordinal is 2 for the second of that file's equal lines.
	Ordinal int
	// OtherAccount is set on a fee or payment that only its reference could show to be of this file's account.
	OtherAccount bool
}

// Comparison sorts the lines of a file into new, known and conflicting ones. It
// follows the rules by which the view statement_lines counts a transaction once.
type Comparison struct {
	// OrderHashes select the stored lines that can matter. See orderHash.
	OrderHashes []uint64
	entries     []entry
}

func (c *Comparison) add(line *events.StatementLine, number int) {
	c.entries = append(c.entries, entryOf(line, number))
	if line.OrderID != "" {
		c.OrderHashes = append(c.OrderHashes, orderHash(line.OrderID))
	}
}

// Observe takes note of a stored line.
func (c *Comparison) Observe(stored Stored) {
	if at, mark := c.judge(stored); mark != 0 {
		c.entries[at].marks |= mark
	}
}

// judge finds the entry that a stored line bears on, and how.
func (c *Comparison) judge(stored Stored) (at int, mark marks) {
	line := entryOf(&stored.StatementLine, 0)
	if at, found := slices.BinarySearchFunc(c.entries, line, byReference); found && line.reference != 0 {
		return at, isKnown
	}
	if stored.OtherAccount {
		return 0, 0
	}
	at, _ = slices.BinarySearchFunc(c.entries, line, byAmount)
	if at += max(stored.Ordinal, 1) - 1; at < len(c.entries) && byAmount(c.entries[at], line) == 0 {
		if line.reference == 0 || c.entries[at].reference == 0 {
			return at, isKnown
		}
		return 0, 0
	}
	if at, found := slices.BinarySearchFunc(c.entries, line, byMinute); found {
		if own := c.entries[at]; (own.marks^line.marks)&inAccountCurrency != 0 && own.currency != line.currency {
			return at, hasTwin
		}
	}
	// Two fees with ids of their own are two fees, also within one minute.
	at, found := slices.BinarySearchFunc(c.entries, line, bySlot)
	if !found || (line.reference != 0 && c.entries[at].reference != 0 && !c.hasReference(at, line)) {
		return 0, 0
	}
	return at, hasRival
}

func (c *Comparison) hasReference(first int, line entry) bool {
	for _, own := range c.entries[first:] {
		if own.slot != line.slot || own.reference == line.reference {
			return own.slot == line.slot
		}
	}
	return false
}

// Total counts lines, and adds up their spend. A payment is not spend.
type Total struct {
	Lines  int
	Amount decimal.Decimal
}

// Totals are those of one currency.
type Totals struct {
	Currency                string
	New, Known, Conflicting Total
}

// Conflict is a line of the file that the books have with another amount or time.
type Conflict struct {
	Line     int
	BookedAt time.Time
	Amount   events.Amount
	Currency string
	// Earlier is set by FindEarlier.
	Earlier events.StatementLine
	slot    uint64
}

// Outcome returns the totals by currency, and the first conflicts of the file.
func (c *Comparison) Outcome(maxConflicts int) (totals []Totals, conflicts []Conflict) {
	byCurrency := map[string]*Totals{}
	var firstOfSlot, firstOfMinute entry
	for i, own := range c.entries {
		if i == 0 || bySlot(own, firstOfSlot) != 0 {
			firstOfSlot = own
		}
		if i == 0 || byMinute(own, firstOfMinute) != 0 {
			firstOfMinute = own
		}
		currency := string(own.currency[:])
		if byCurrency[currency] == nil {
			byCurrency[currency] = &Totals{Currency: currency}
		}
		total := &byCurrency[currency].New
		switch {
		case own.marks&isKnown != 0 || firstOfMinute.marks&hasTwin != 0:
			total = &byCurrency[currency].Known
		case firstOfSlot.marks&hasRival != 0:
			total = &byCurrency[currency].Conflicting
			conflicts = withConflict(conflicts, own, maxConflicts)
		}
		if total.Lines++; own.marks&isPayment == 0 {
			total.Amount = total.Amount.Add(own.amount.Decimal())
		}
	}
	for _, currency := range slices.Sorted(maps.Keys(byCurrency)) {
		totals = append(totals, *byCurrency[currency])
	}
	return totals, conflicts
}

// withConflict keeps the conflicts with the lowest line numbers, in order.
func withConflict(conflicts []Conflict, own entry, limit int) []Conflict {
	at, _ := slices.BinarySearchFunc(conflicts, int(own.line), func(conflict Conflict, line int) int { return conflict.Line - line })
	conflicts = slices.Insert(conflicts, at, Conflict{
		Line: int(own.line), BookedAt: time.Unix(int64(own.minute)*60, 0).UTC(), Amount: own.amount, Currency: string(own.currency[:]), slot: own.slot,
	})
	return conflicts[:min(len(conflicts), limit)]
}

// FindEarlier gives a stored line to the conflicts that it causes.
func (c *Comparison) FindEarlier(stored Stored, conflicts []Conflict) {
	at, mark := c.judge(stored)
	for i := range conflicts {
		if mark == hasRival && conflicts[i].slot == c.entries[at].slot {
			conflicts[i].Earlier = stored.StatementLine
		}
	}
}

package events

// StatementLine is one transaction of a statement.
type StatementLine struct{}

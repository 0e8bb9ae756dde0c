package events

// Refund is an Uber Pay refund.
type Refund struct{}

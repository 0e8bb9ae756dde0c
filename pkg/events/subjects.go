package events

// The JetStream streams. Each is a work queue that refuses messages when full.
const (
	// InboxStream holds batches of envelopes that were acknowledged to a provider.
	InboxStream = "INBOX"
	// RetryStream holds batches of envelopes that wait for a fetch. It is apart
	// from the inbox so that one provider's outage cannot fill that.
	RetryStream = "RETRY"
	// FactsStream holds batches of records.
	FactsStream = "FACTS"
)

// AllSources stands for every source in a subject.
const AllSources Source = "*"

// InboxSubject is where new events of the source are published.
func (s Source) InboxSubject() string { return "tallyhook.inbox." + string(s) }

// RetrySubject is where events of the source wait for their next fetch.
func (s Source) RetrySubject() string { return "tallyhook.retry." + string(s) }

// FactsSubject is where the records of the source are published.
func (s Source) FactsSubject() string { return "tallyhook.facts." + string(s) }

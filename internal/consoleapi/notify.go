package consoleapi

// NotifyTestPath takes a POST, sends a test message to each target, and answers with a NotifyTest.
const NotifyTestPath = "/notifications/test"

// NotifyTest says how each target took the message.
type NotifyTest struct {
	Targets []TargetOutcome `json:"targets"`
}

// TargetOutcome has no error if the target took the message.
type TargetOutcome struct {
	// Target is "email", or "webhook" and its position in the setting.
	Target string `json:"target"`
	Error  string `json:"error,omitempty"`
}

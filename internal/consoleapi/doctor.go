package consoleapi

// DoctorPath answers a GET with a Diagnosis. It calls the providers, so it is not for polling.
const DoctorPath = "/doctor"

// Diagnosis is the outcome of every check, in a fixed order.
type Diagnosis struct {
	Checks []Check `json:"checks"`
}

// Check is one finding.
type Check struct {
	// Name is stable, such as nats_fsync.
	Name   string      `json:"name"`
	Result CheckResult `json:"result"`
	// Detail says what was found, and Advice what to change, if anything.
	Detail string `json:"detail"`
	Advice string `json:"advice"`
}

// CheckResult grades a finding.
type CheckResult string

// The results. Only CheckFailed makes `tallyhook doctor` exit with 1.
const (
	CheckOK      CheckResult = "ok"
	CheckWarning CheckResult = "warning"
	CheckFailed  CheckResult = "failed"
	// CheckUnknown means that the check could not be made.
	CheckUnknown CheckResult = "unknown"
	// CheckOff means that the feature is not configured.
	CheckOff CheckResult = "off"
)

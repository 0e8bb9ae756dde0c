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
	CheckUnknown CheckResult = "unknown"
	CheckOff     CheckResult = "off"
)

// CheckName names a check, and makes its findings.
type CheckName string

// OK finds nothing wrong.
func (n CheckName) OK(detail string) Check { return Check{string(n), CheckOK, detail, ""} }

// Warning finds something that loses no events yet.
func (n CheckName) Warning(detail, advice string) Check {
	return Check{string(n), CheckWarning, detail, advice}
}

// Failed finds something that must be corrected.
func (n CheckName) Failed(detail, advice string) Check {
	return Check{string(n), CheckFailed, detail, advice}
}

// Unknown says that the check could not be made.
func (n CheckName) Unknown(detail, advice string) Check {
	return Check{string(n), CheckUnknown, detail, advice}
}

// Off says that the feature is not configured.
func (n CheckName) Off(detail, advice string) Check {
	return Check{string(n), CheckOff, detail, advice}
}

package consoleapi

import "time"

// TroublePath answers a GET with Troubles. It is cheap, so it may be polled.
const TroublePath = "/trouble"

// Troubles lists what is wrong now. It is empty while all is well.
type Troubles struct {
	Trouble []Trouble `json:"trouble"`
}

// Trouble is a failed check which means that Tallyhook has stopped, or that its books may be incomplete.
type Trouble struct {
	// Name is that of the check in `tallyhook doctor`.
	Name   string `json:"name"`
	Detail string `json:"detail"`
	Advice string `json:"advice"`
	// Since is when this console first saw the check fail.
	Since time.Time `json:"since"`
}

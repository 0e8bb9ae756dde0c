package consoleapi

import (
	"encoding/json"
	"fmt"
	"io"
)

// Step says what a long job is doing. Total is 0 if the step has nothing to count.
type Step struct {
	Name  string `json:"name"`
	Done  uint64 `json:"done"`
	Total uint64 `json:"total"`
}

// JobLine is one line of the answer to long work, such as an import or an audit. The last
// line has Result or Error, so that work that was cut short cannot pass for finished.
type JobLine[Result any] struct {
	Step   *Step   `json:"progress,omitempty"`
	Result *Result `json:"result,omitempty"`
	Error  *Error  `json:"error,omitempty"`
}

// followJob reads an answer of JobLines to its end.
func followJob[Result any](body io.ReadCloser, progress func(Step)) (result Result, _ error) {
	defer body.Close()
	for lines := json.NewDecoder(body); ; {
		var line JobLine[Result]
		switch err := lines.Decode(&line); {
		case err != nil:
			return result, fmt.Errorf("the console's answer broke off, and it is safe to try again: %w", err)
		case line.Error != nil:
			return result, line.Error
		case line.Result != nil:
			return *line.Result, nil
		case line.Step != nil && progress != nil:
			progress(*line.Step)
		}
	}
}

package consoleapi

import "context"

// ErasePath takes an EraseRequest by POST, and answers with JobLines of an Erasure.
const ErasePath = "/erase"

// EraseRequest names a person by an email address.
type EraseRequest struct {
	Email  string `json:"email"`
	DryRun bool   `json:"dry_run,omitempty"`
}

// Erasure says what was erased, or what would be.
type Erasure struct {
	DryRun bool `json:"dry_run"`
	// Names and EmployeeIDs are those that stood beside the address. They are given only by a dry run.
	Names       []string `json:"names"`
	EmployeeIDs []string `json:"employee_ids"`
	// Orders and Payments count those that were found to be the person's.
	Orders   uint64        `json:"orders"`
	Payments uint64        `json:"payments"`
	Places   []ErasedPlace `json:"places"`
	Notes    []string      `json:"notes"`
}

// ErasedPlace counts the changed rows of a table of tallyhook_store, or the changed entries of the ledger.
type ErasedPlace struct {
	Place string `json:"place"`
	Rows  uint64 `json:"rows"`
}

// Erase runs an erasure to its end.
func (c Client) Erase(ctx context.Context, request EraseRequest, progress func(Step)) (Erasure, error) {
	body, err := postJSON(ctx, c, ErasePath, request)
	if err != nil {
		return Erasure{}, err
	}
	return followJob[Erasure](body, progress)
}

// Package demo plays simulated business against a Tallyhook, and compares what
// was sent with what SQL finds.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/simulator"
)

// ErrDiffers is returned once a table has shown that SQL does not find what was sent.
var ErrDiffers = errors.New("the totals differ")

// Stage is the simulated providers and the Tallyhook that they play to.
type Stage struct {
	Providers *simulator.Simulator
	Scenario  *simulator.Scenario
	PublicURL string
	// Console and Folder, a scratch folder, are needed only by Play.
	Console consoleapi.Client
	Folder  string
	// Output gets results, and Progress what is going on.
	Output, Progress io.Writer

	played simulator.Result
}

// Settings are the variables of the Tallyhook that Play expects.
func (s *Stage) Settings() (map[string]string, error) {
	settings := s.Providers.Settings()
	settings["TALLYHOOK_DATA_DIR"] = filepath.Join(s.Folder, "data")
	settings["TALLYHOOK_UBER_RATE_LIMIT"] = "0"
	return settings, s.addRefundSettings(settings)
}

// Play runs each act, and returns nil only if SQL agrees with all of them.
func (s *Stage) Play(ctx context.Context) error {
	for _, act := range []func(context.Context) error{s.playWebhooks, s.playStatement, s.playRefunds, s.playVoucherCreation} {
		if err := act(ctx); err != nil {
			return err
		}
	}
	fmt.Fprint(s.Output, "\nEvery figure matches: each event was counted exactly once.\n\n")
	return nil
}

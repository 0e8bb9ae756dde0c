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

// Runner sends the simulated providers' traffic to one Tallyhook.
type Runner struct {
	Providers *simulator.Simulator
	Scenario  *simulator.Scenario
	PublicURL string
	// Console and Folder, a scratch folder, are needed only by Play.
	Console consoleapi.Client
	Folder  string
	// Output gets the results, and Progress gets progress messages.
	Output, Progress io.Writer

	played simulator.Result
}

// Settings are the variables of the Tallyhook that Play expects.
func (r *Runner) Settings() (map[string]string, error) {
	settings := r.Providers.Settings()
	settings["TALLYHOOK_DATA_DIR"] = filepath.Join(r.Folder, "data")
	settings["TALLYHOOK_UBER_RATE_LIMIT"] = "0"
	return settings, r.addRefundSettings(settings)
}

// Play runs each step, and returns nil only if SQL agrees with all of them.
func (r *Runner) Play(ctx context.Context) error {
	for _, step := range []func(context.Context) error{r.playWebhooks, r.playStatement, r.playRefunds, r.playVoucherCreation} {
		if err := step(ctx); err != nil {
			return err
		}
	}
	fmt.Fprint(r.Output, "\nEvery figure matches: each event was counted exactly once.\n\n")
	return nil
}

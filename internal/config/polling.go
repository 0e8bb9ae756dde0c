package config

import (
	"errors"
	"slices"
	"time"

	"github.com/tallyhook/tallyhook/internal/provider/uber"
)

// Polling schedules the polls.
type Polling struct {
	// Interval is zero when polling is off.
	Interval      time.Duration
	UltraPayLimit int

	production, sandbox []uber.Organization
}

// Declare implements Group.
func (p *Polling) Declare(set *Set) {
	Add(set, &p.Interval, pollInterval, Spec{Name: "POLL_INTERVAL", Default: "15m", Help: "`duration` between polls of voucher programs and payments; 0 is off"})
	Add(set, &p.production, organizations(false), Spec{Name: "UBER_ORGANIZATION_IDS", Help: "`ids` of organizations to poll for voucher programs, besides those that webhooks name"})
	Add(set, &p.sandbox, organizations(true), Spec{Name: "UBER_SANDBOX_ORGANIZATION_IDS", Help: "`ids` of such organizations in Uber's sandbox"})
	Add(set, &p.UltraPayLimit, Between(1, 50_000), Spec{Name: "ULTRAPAY_POLL_LIMIT", Default: "1000", Help: "greatest `number` of payments that one poll rechecks"})
}

// Organizations are those that the settings name, in both environments.
func (p *Polling) Organizations() []uber.Organization { return slices.Concat(p.production, p.sandbox) }

func pollInterval(text string) (time.Duration, error) {
	const shortest = 100 * time.Millisecond
	interval, err := Duration(text)
	if interval > 0 && interval < shortest {
		return 0, errors.New("is shorter than " + shortest.String() + "; 0 turns polling off")
	}
	return interval, err
}

func organizations(sandbox bool) func(string) ([]uber.Organization, error) {
	return func(text string) ([]uber.Organization, error) {
		ids, err := List(text)
		named := make([]uber.Organization, len(ids))
		for i, id := range ids {
			named[i] = uber.Organization{ID: id, Sandbox: sandbox}
			if _, err := named[i].ProgramsPath(); err != nil {
				return nil, errors.New("has an entry that is not an organization id")
			}
		}
		return named, err
	}
}

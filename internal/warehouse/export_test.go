package warehouse

import (
	"context"
	"io/fs"
	"time"
)

func init() { leaseTime = 3 * time.Second }

// LeaseTime is shortened for the tests.
func LeaseTime() time.Duration { return leaseTime }

func (w *Warehouse) Lock(ctx context.Context, name string) (context.Context, func(), error) {
	return w.lock(ctx, name)
}

func (o Options) ReadTimeout() (time.Duration, error) {
	parsed, err := o.parse("", nil)
	if err != nil {
		return 0, err
	}
	return parsed.ReadTimeout, nil
}

func (w *Warehouse) MigrationsForServer() (fs.FS, error) { return w.migrationsForServer() }

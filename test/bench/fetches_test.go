package bench

import (
	"sync"
	"testing"
	"time"

	"github.com/shopspring/decimal"

	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/test/harness"
)

func BenchmarkAPIAnsweringIn200ms(b *testing.B) {
	load := receiptLoad(b)
	load.providers.SetUberFault(simulator.Fault{Latency: 200 * time.Millisecond})
	rate, _ := rowRate(b, load, 30_000)
	report(b, map[string]float64{"rows/s": rate})
}

// BenchmarkClaimsOnOneProgram spreads the claims over ten seconds, which takes more fetches than one burst.
func BenchmarkClaimsOnOneProgram(b *testing.B) {
	const count = 10_000
	instance, program := harness.StartInstance(b, nil), simulator.SampleProgram("popular", "0", "EUR")
	var claiming sync.Mutex
	claims := load{providers: instance.Providers, body: func(int) []byte {
		claiming.Lock()
		defer claiming.Unlock()
		program.Claims++
		program.Usage = program.Usage.Add(decimal.New(125, -2))
		instance.Providers.PutProgram(program)
		return instance.Providers.VoucherWebhook(simulator.VoucherEvent{Type: simulator.VoucherCodeClaimed, Program: program}).Body
	}}
	claims.steady(b, instance.PublicURL, count, time.Now(), time.Millisecond)
	instance.AwaitDrained(b)
	instance.Await(b, "SELECT claim_count, usage_amount, (SELECT count() FROM voucher_events) FROM voucher_programs", "10000|12500|10000")
	report(b, map[string]float64{"fetches": float64(instance.Providers.Fetches())})
}

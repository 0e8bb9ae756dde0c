package simulator_test

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/tallyhook/tallyhook/internal/simulator"
)

func TestCreateEnforcesTheDocumentedRules(t *testing.T) {
	sim := start(t, simulator.Options{})
	header := uberHeaders(token(t, sim, sim.URLs().Uber, voucherScope), "")
	now := time.Now()
	// Of two equal keys the later counts, so a change can simply be appended.
	create := func(change string) answer {
		body := fmt.Sprintf(`{"name":"a","creator_email":"a@example.com","currency_code":"USD","starts_at":%d,"ends_at":%d,
			"code_scheme":"SINGLE_CODE_MULTI_REDEEM","redemptions_per_code":3,"value_per_trip_max_amount":5,%s}`,
			now.UnixMilli(), now.Add(time.Hour).UnixMilli(), change)
		return call(t, http.MethodPost, sim.URLs().Uber+"/v1/organizations/o/voucher-programs", body, header)
	}
	for change, fault := range map[string]string{
		`"surprise":1`:                         "unknown field",
		`"creator_email":""`:                   "creator_email",
		`"currency_code":"XYZ"`:                "currency_code",
		fmt.Sprint(`"starts_at":`, now.Unix()): "starts_at",
		fmt.Sprint(`"ends_at":`, now.AddDate(1, 0, 1).UnixMilli()): "ends_at",
		`"number_of_codes":2`:                                            "number_of_codes",
		`"redemptions_per_code":0`:                                       "redemptions_per_code",
		`"value_per_trip_max_amount":0`:                                  "value_per_trip_max_amount",
		`"value_per_trip_max_amount":"5"`:                                "decimal",
		`"value_per_trip_percentage":100`:                                "value_per_trip_percentage",
		`"value_per_trip_percentage":50,"value_per_trip_deductible":1`:   "value_per_trip_percentage",
		`"value_per_period_max_trips":1,"value_per_period_max_credit":1`: "value_per_period_max_trips",
		`"pickup_locations":[{"radius":20,"address":"a"}]`:               "dropoff_locations",
		`"pickup_locations":[{"radius":19,"address":"a"}]`:               "pickup_locations",
	} {
		requireAnswer(t, create(change), http.StatusBadRequest, fault)
	}
	assert.Empty(t, sim.Creations())
	requireAnswer(t, create(`"value_per_period_max_trips":2`), http.StatusOK, "code_link")
	assert.Equal(t, "30", sim.Creations()[0].Program.Exposure.String())
}

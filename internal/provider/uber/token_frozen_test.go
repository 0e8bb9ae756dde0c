package uber

import (
	"encoding/hex"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/teststack"
)

// An entry as the first release wrote it. It is never rewritten.
const (
	frozenTokenKey   = "0c50be03a7a47938dc7681b83bc8d5d0"
	frozenTokenValue = "cc9be48f002b01967943f6d299f1c31be011b8d40fced68e83f473364f63f8eb5a2e9318ef334ff2c8adde70c49c0ddf9a1b03a7209d06ffbc79f3872f1c8c45" +
		"ddc522fec75d6c31b61496eec5a3a35970b5b18509c375d6f828172350100fcc627ab3bd23ca49e22d557d898097b2875db2142dc406473ea596214beb16f697" +
		"8349d5f4e272177b87324e975effdaa5478a16ac5c2b35c7a86df5f885765655017feabfc473af2921ac8ecb2b2b754f9025f4947adf728ed36967ca08e126e9" +
		"0fc68d11c17fb4ab1346f4f9f927299ac6451055927134385026882988de4f9bc2ffa954daf7841064a50e71"
)

// An entry that cannot be read is replaced in silence, and with it the count of token requests.
func TestTheTokenEntryOfTheFirstReleaseIsReadWhole(t *testing.T) {
	bucket, err := teststack.Broker(t).Bucket(t.Context(), TokenBucket)
	require.NoError(t, err)
	require.Equal(t, "UBER_TOKENS", bucket.Bucket())
	value, err := hex.DecodeString(frozenTokenValue)
	require.NoError(t, err)
	_, err = bucket.Put(t.Context(), frozenTokenKey, value)
	require.NoError(t, err)

	app := credentials{clientID: "simulated-id", clientSecret: "simulated-secret", tokenURL: "http://127.0.0.1/token", environment: "production"}
	state, _, err := tokenStore{bucket: bucket, app: app}.load(t.Context(), ScopeReceipts)
	require.NoError(t, err)
	day := func(n int) time.Time { return time.Date(2026, 10, n, 0, 0, 0, 0, time.UTC) }
	assert.Equal(t, tokenState{
		Token: "simulated-token", RenewAt: day(1), LeasedUntil: day(2), BudgetFullAt: day(3), Failures: 4, Failure: "refused", NotBefore: day(5),
	}, state)
}

package ultrapay

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheSettingOfCurrencyDecimals(t *testing.T) {
	overrides, err := currencyDecimals("ugx=0, ISK=2")
	require.NoError(t, err)
	assert.Equal(t, map[string]int{"UGX": 0, "ISK": 2}, overrides)
	for _, text := range []string{"UGX", "UGX=9", "SHILLING=0", "UGX=0,"} {
		_, err := currencyDecimals(text)
		assert.Error(t, err, text)
	}
}

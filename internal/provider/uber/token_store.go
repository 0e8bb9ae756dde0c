package uber

import (
	"context"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// TokenBucket is the JetStream key-value bucket that holds access tokens.
const TokenBucket = "UBER_TOKENS"

// tokenState is what replicas share about one scope in one environment.
type tokenState struct {
	Token   string    `json:"token,omitempty"`
	RenewAt time.Time `json:"renew_at,omitzero"`
	// LeasedUntil is set while a replica is asking Uber.
	LeasedUntil time.Time `json:"leased_until,omitzero"`
	// BudgetFullAt is when the whole burst of token requests is available again.
	BudgetFullAt time.Time `json:"budget_full_at,omitzero"`
	Failures     int       `json:"failures,omitempty"`
	Failure      string    `json:"failure,omitempty"`
	NotBefore    time.Time `json:"not_before,omitzero"`
	// FailureStatus and FailureCode are those of the TokenError.
	FailureStatus int    `json:"failure_status,omitempty"`
	FailureCode   string `json:"failure_code,omitempty"`
}

func (s tokenState) failure() error {
	return &TokenError{Reason: s.Failure, Status: s.FailureStatus, Code: s.FailureCode}
}

func (s tokenState) usable(rejected string) bool {
	return s.Token != "" && s.Token != rejected && time.Now().Before(s.RenewAt)
}

// tokenStore seals each state with a key derived from the client secret, so a
// copy of the broker's files holds no usable token. The entry's name is derived
// likewise, so corrected credentials start afresh instead of sitting out a back-off.
type tokenStore struct {
	bucket jetstream.KeyValue
	app    credentials
}

func (s tokenStore) entry(scope string) (name string, seal cipher.AEAD, err error) {
	purpose := strings.Join([]string{"tallyhook token", s.app.clientID, s.app.tokenURL, s.app.environment, scope}, "\n")
	const nameBytes, keyBytes = 16, 32
	derived, err := hkdf.Key(sha256.New, []byte(s.app.clientSecret), nil, purpose, nameBytes+keyBytes)
	if err != nil {
		return "", nil, err
	}
	block, err := aes.NewCipher(derived[nameBytes:])
	if err != nil {
		return "", nil, err
	}
	seal, err = cipher.NewGCMWithRandomNonce(block)
	return hex.EncodeToString(derived[:nameBytes]), seal, err
}

// load returns the zero state and revision when there is none yet.
func (s tokenStore) load(ctx context.Context, scope string) (state tokenState, revision uint64, err error) {
	name, seal, err := s.entry(scope)
	if err != nil {
		return state, 0, err
	}
	stored, err := s.bucket.Get(ctx, name)
	if errors.Is(err, jetstream.ErrKeyNotFound) {
		return state, 0, nil
	}
	if err != nil {
		return state, 0, err
	}
	plain, err := seal.Open(nil, nil, stored.Value(), nil)
	if err != nil || json.Unmarshal(plain, &state) != nil {
		// A token is only a cache: a damaged entry is replaced.
		return tokenState{}, stored.Revision(), nil //nolint:nilerr // See above.
	}
	return state, stored.Revision(), nil
}

// save fails if the entry is no longer at the given revision.
func (s tokenStore) save(ctx context.Context, scope string, state tokenState, revision uint64) (uint64, error) {
	name, seal, err := s.entry(scope)
	if err != nil {
		return 0, err
	}
	plain, err := json.Marshal(state)
	if err != nil {
		return 0, fmt.Errorf("encode the token: %w", err)
	}
	sealed := seal.Seal(nil, nil, plain, nil)
	if revision == 0 {
		return s.bucket.Create(ctx, name, sealed)
	}
	return s.bucket.Update(ctx, name, sealed, revision)
}

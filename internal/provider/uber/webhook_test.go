package uber

import (
	"context"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/pkg/events"
)

type recordingInbox []*events.Envelope

func (r *recordingInbox) Store(_ context.Context, envelope *events.Envelope) error {
	*r = append(*r, envelope)
	return nil
}

func deliver(t *testing.T, body []byte, signature string) (stored recordingInbox, err error) {
	t.Helper()
	webhook, err := NewWebhook([]string{"old key", "new key"}, &stored)
	require.NoError(t, err)
	request := &http.Request{Header: http.Header{}}
	request.Header.Set("x-uber-signature", signature)
	if err = webhook.CheckHeaders(request); err == nil {
		_, err = webhook.Accept(t.Context(), provider.Call{Request: request, Body: body})
	}
	return stored, err
}

var oddBody = []byte(`{ "event_type" :"business_order.receipt", "href":"https:\/\/x", "name":"\u00e9"}` + "\n")

func TestEitherKeyVerifiesTheRawBytesInEitherCase(t *testing.T) {
	for _, signature := range []string{
		simulator.Sign("old key", oddBody), simulator.Sign("new key", oddBody), strings.ToUpper(simulator.Sign("new key", oddBody)),
	} {
		stored, err := deliver(t, oddBody, signature)
		require.NoError(t, err)
		require.Len(t, stored, 1)
		assert.Equal(t, events.SourceReceipt, stored[0].Source)
		assert.Equal(t, oddBody, stored[0].Body)
	}
}

func TestABadSignatureStoresNothing(t *testing.T) {
	good := simulator.Sign("new key", oddBody)
	for _, signature := range []string{
		"", good[:63], good[:62], good + "00", "zz" + good[2:], simulator.Sign("", oddBody),
		simulator.Sign("other key", oddBody), simulator.Sign("new key", oddBody[:len(oddBody)-1]),
	} {
		stored, err := deliver(t, oddBody, signature)
		var refusal *provider.Refusal
		require.ErrorAs(t, err, &refusal)
		assert.Equal(t, http.StatusUnauthorized, refusal.Status)
		assert.Empty(t, stored)
	}
}

func TestAnEmptyKeyIsRefused(t *testing.T) {
	_, err := NewWebhook([]string{"key", ""}, nil)
	assert.ErrorContains(t, err, "empty")
}

func FuzzOnlyTheRightSignatureIsAccepted(f *testing.F) {
	f.Add(oddBody, simulator.Sign("old key", oddBody))
	f.Add([]byte("{"), "00")
	f.Fuzz(func(t *testing.T, body []byte, signature string) {
		stored, _ := deliver(t, body, signature)
		right := strings.EqualFold(signature, simulator.Sign("old key", body)) || strings.EqualFold(signature, simulator.Sign("new key", body))
		assert.Equal(t, right, len(stored) == 1)
	})
}

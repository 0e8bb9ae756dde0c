// Package uber holds all that is known of Uber for Business: its webhook
// signature, its receipt and voucher events, and its API.
package uber

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"hash"
	"net/http"
	"strings"
	"sync"

	"github.com/tidwall/gjson"

	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// WebhookRoute receives receipts and vouchers alike: an Uber app has one webhook URL.
const WebhookRoute = "/webhooks/uber"

const signatureHeader = "X-Uber-Signature"

var (
	errNoSignature = &provider.Refusal{
		Status: http.StatusUnauthorized, Code: "missing_signature",
		Message: signatureHeader + " is missing or is not 64 hexadecimal digits",
	}
	errWrongSignature = &provider.Refusal{
		Status: http.StatusUnauthorized, Code: "wrong_signature",
		Message: signatureHeader + " matches none of the configured signing keys",
	}
)

// Webhook is the endpoint for Uber's signed webhooks.
type Webhook struct {
	// keys hold HMACs that are already keyed, which is a third of the work for a short body.
	keys  []*sync.Pool
	inbox provider.Inbox
}

// NewWebhook accepts a signature made with any of the keys, so that they can be rotated.
func NewWebhook(signingKeys []string, inbox provider.Inbox) (*Webhook, error) {
	webhook := &Webhook{inbox: inbox}
	for _, key := range signingKeys {
		if key == "" {
			return nil, errors.New("an Uber signing key is empty")
		}
		webhook.keys = append(webhook.keys, &sync.Pool{New: func() any { return hmac.New(sha256.New, []byte(key)) }})
	}
	return webhook, nil
}

// Route implements provider.Endpoint.
func (*Webhook) Route() string { return WebhookRoute }

// CheckHeaders implements provider.Endpoint.
func (*Webhook) CheckHeaders(request *http.Request) error {
	_, err := signatureOf(request)
	return err
}

// Accept implements provider.Endpoint.
func (w *Webhook) Accept(ctx context.Context, call provider.Call) (provider.Reply, error) {
	signature, err := signatureOf(call.Request)
	if err != nil {
		return provider.Reply{}, err
	}
	if !w.signed(call.Body, signature) {
		return provider.Reply{}, errWrongSignature
	}
	return provider.Reply{Status: http.StatusOK}, w.inbox.Store(ctx, call.Envelope(sourceOf(call.Body)))
}

func sign(header http.Header, body []byte, key string) {
	mac := hmac.New(sha256.New, []byte(key))
	mac.Write(body)
	header.Set(signatureHeader, hex.EncodeToString(mac.Sum(nil)))
}

func signatureOf(request *http.Request) ([]byte, error) {
	signature, err := hex.DecodeString(request.Header.Get(signatureHeader))
	if err != nil || len(signature) != sha256.Size {
		return nil, errNoSignature
	}
	return signature, nil
}

func (w *Webhook) signed(body, signature []byte) bool {
	for _, key := range w.keys {
		mac := key.Get().(hash.Hash)
		mac.Reset()
		mac.Write(body)
		sum := mac.Sum(nil)
		key.Put(mac)
		if hmac.Equal(sum, signature) {
			return true
		}
	}
	return false
}

func sourceOf(body []byte) events.Source {
	switch eventType := gjson.GetBytes(body, "event_type").Str; {
	case eventType == receiptEventType:
		return events.SourceReceipt
	case strings.HasPrefix(eventType, voucherEventPrefix):
		return events.SourceVoucher
	default:
		return events.SourceUber
	}
}

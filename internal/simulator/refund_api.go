package simulator

import (
	"encoding/json"
	"io"
	"net/http"
	"slices"
	"sync"
	"unicode/utf8"
)

const maxReasonLength = 256

// Of these codes, Uber documents only conflict.
var paymentsAPI = uberAPI{
	scopes: []string{scopeDeposits},
	errorCodes: map[int]string{
		http.StatusBadRequest: "bad_request", http.StatusUnauthorized: "unauthorized", http.StatusForbidden: "forbidden",
		http.StatusNotFound: "not_found", http.StatusConflict: "conflict", http.StatusTooManyRequests: "rate_limited",
		http.StatusInternalServerError: "internal_server_error",
	},
}

// RefundCallback is one report of a refund's result that got past faults and the token check.
type RefundCallback struct {
	Status            string `json:"status"`
	MerchantReference string `json:"merchant_reference"`
	FailedReason      string `json:"failed_reason"`
	// Answer is the HTTP status that it got.
	Answer int `json:"-"`
}

// refundBook holds the refunds that a RefundSender asked for.
type refundBook struct {
	mu sync.Mutex
	// statuses has the result that Uber took last, which at first is "".
	statuses  map[uberKey]string
	callbacks map[string][]RefundCallback
	refusals  syncMap[string, int]
	version14 bool
}

func (b *refundBook) open(key uberKey) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.statuses == nil {
		b.statuses = map[uberKey]string{}
	}
	if _, known := b.statuses[key]; !known {
		b.statuses[key] = ""
	}
}

// RefundCallbacks returns what either host was told of a refund, in order, refused calls included.
func (s *Simulator) RefundCallbacks(id string) []RefundCallback {
	s.refunds.mu.Lock()
	defer s.refunds.mu.Unlock()
	return slices.Clone(s.refunds.callbacks[id])
}

// RefundStatus returns the result that Uber has taken for a refund, or "".
func (s *Simulator) RefundStatus(id string) string {
	for _, callback := range slices.Backward(s.RefundCallbacks(id)) {
		if callback.Answer == http.StatusOK {
			return callback.Status
		}
	}
	return ""
}

// RefuseRefundCallbacks answers the callbacks of one refund with an HTTP status. Zero ends that.
func (s *Simulator) RefuseRefundCallbacks(id string, status int) {
	s.refunds.refusals.store(id, status)
}

// EnforceUberPay14 has callbacks judged by version 1.4 of Uber Pay from now on, and no longer by 1.3.
func (s *Simulator) EnforceUberPay14() {
	s.refunds.mu.Lock()
	defer s.refunds.mu.Unlock()
	s.refunds.version14 = true
}

func (s *Simulator) refundRoutes() []uberRoute {
	return []uberRoute{{pattern: "POST /v1/payments/refunds/{id}", api: paymentsAPI, serve: s.refunds.serve}}
}

func (b *refundBook) serve(w http.ResponseWriter, r *http.Request, environment Environment) {
	var callback RefundCallback
	if json.NewDecoder(io.LimitReader(r.Body, maxResponseBytes)).Decode(&callback) != nil {
		callback = RefundCallback{}
	}
	key := uberKey{environment, r.PathValue("id")}

	b.mu.Lock()
	defer b.mu.Unlock()
	var message string
	callback.Answer, message = b.judge(key, callback)
	if b.callbacks == nil {
		b.callbacks = map[string][]RefundCallback{}
	}
	b.callbacks[key.id] = append(b.callbacks[key.id], callback)
	if callback.Answer != http.StatusOK {
		paymentsAPI.refuse(w, callback.Answer, message)
		return
	}
	b.statuses[key] = callback.Status
}

func (b *refundBook) judge(key uberKey, callback RefundCallback) (status int, message string) {
	succeeded, failed := "SUCCEEDED", "FAILED"
	if b.version14 {
		succeeded, failed = "CONFIRMED", "REJECTED"
	}
	before, known := b.statuses[key]
	switch refusal, _ := b.refusals.load(key.id); {
	case refusal != 0:
		return refusal, "Simulated refusal"
	case callback.Status != succeeded && callback.Status != failed:
		return http.StatusBadRequest, "status must be " + succeeded + " or " + failed
	case b.version14 && callback.Status != failed && callback.FailedReason != "":
		return http.StatusBadRequest, "failed_reason goes only with " + failed
	case utf8.RuneCountInString(callback.FailedReason) > maxReasonLength:
		return http.StatusBadRequest, "failed_reason is too long"
	case !known:
		return http.StatusNotFound, "There is no such refund"
	case before == failed || before == callback.Status:
		// Uber does not say how it answers a repeat. This is the stricter reading.
		return http.StatusConflict, "The refund is already " + before
	default:
		return http.StatusOK, ""
	}
}

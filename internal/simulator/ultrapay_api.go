package simulator

import (
	"cmp"
	"encoding/json"
	"net/http"
	"strings"
)

var ultraPayErrorCodes = map[int]string{
	http.StatusBadRequest:          "INVALID_REQUEST",
	http.StatusUnauthorized:        "UNAUTHORIZED",
	http.StatusForbidden:           "BILLING_SUSPENDED",
	http.StatusNotFound:            "TRANSACTION_NOT_FOUND",
	http.StatusTooManyRequests:     "RATE_LIMIT_EXCEEDED",
	http.StatusInternalServerError: "INTERNAL_ERROR",
	http.StatusBadGateway:          "STRIPE_ERROR",
	http.StatusServiceUnavailable:  "NO_AVAILABLE_SAFESITE",
}

type ultraPayReply struct {
	Success bool          `json:"success"`
	Data    *paymentBody  `json:"data,omitempty"`
	Error   ultraPayError `json:"error,omitzero"`
}

type ultraPayError struct {
	Code    string `json:"code"`
	Message string `json:"message"`
}

type paymentBody struct {
	ID              string          `json:"id"`
	Status          PaymentStatus   `json:"status"`
	Amount          int64           `json:"amount"`
	Currency        string          `json:"currency"`
	CustomerEmail   string          `json:"customerEmail,omitempty"`
	Description     string          `json:"description,omitempty"`
	Metadata        json.RawMessage `json:"metadata,omitempty"`
	StripeSessionID string          `json:"stripeSessionId"`
	StripePaymentID string          `json:"stripePaymentIntentId,omitempty"`
	CreatedAt       string          `json:"createdAt"`
	CompletedAt     *string         `json:"completedAt"`
}

// PutPayment sets what the API says of a payment from now on.
func (s *Simulator) PutPayment(p Payment) {
	s.payments.store(p.ID, render(ultraPayReply{Success: true, Data: &paymentBody{
		ID:              p.ID,
		Status:          p.Status,
		Amount:          p.Amount,
		Currency:        strings.ToLower(p.Currency),
		CustomerEmail:   p.CustomerEmail,
		Description:     p.Description,
		Metadata:        p.Metadata,
		StripeSessionID: p.StripeSessionID,
		StripePaymentID: p.StripePaymentID,
		CreatedAt:       utcMillis(p.CreatedAt),
		CompletedAt:     p.completedAt(),
	}}))
}

// UltraPayHandler returns UltraPay's API.
func (s *Simulator) UltraPayHandler() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /api/v1/payments/{id}", s.servePayment)
	mux.HandleFunc("GET /api/v1/auth/test", func(w http.ResponseWriter, r *http.Request) {
		if s.admitUltraPay(w, r) {
			writeJSON(w, http.StatusOK, render(ultraPayReply{Success: true}))
		}
	})
	return mux
}

func (s *Simulator) servePayment(w http.ResponseWriter, r *http.Request) {
	target := resource{KindPayment, r.PathValue("id")}
	s.countFetch(target)
	if !s.admitUltraPay(w, r) || s.serveOverride(w, target) {
		return
	}
	body, ok := s.payments.load(target.id)
	if !ok {
		refuseUltraPay(w, http.StatusNotFound, "No such payment")
		return
	}
	writeJSON(w, http.StatusOK, body)
}

// admitUltraPay applies the fault and checks the keys. If it returns false,
// it has answered the request.
func (s *Simulator) admitUltraPay(w http.ResponseWriter, r *http.Request) bool {
	if status := s.ultraPayFault.inject(r.Context()); status != 0 {
		refuseUltraPay(w, status, "Simulated outage")
		return false
	}
	if r.Header.Get("X-Public-Key") != s.credentials.UltraPayPublicKey ||
		r.Header.Get("X-Secret-Key") != s.credentials.UltraPaySecretKey {
		refuseUltraPay(w, http.StatusUnauthorized, "The keys are wrong or absent")
		return false
	}
	return true
}

func refuseUltraPay(w http.ResponseWriter, status int, message string) {
	code := cmp.Or(ultraPayErrorCodes[status], ultraPayErrorCodes[http.StatusInternalServerError])
	writeJSON(w, status, render(ultraPayReply{Error: ultraPayError{code, message}}))
}

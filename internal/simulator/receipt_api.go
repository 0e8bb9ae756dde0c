package simulator

import (
	"net/http"
)

var receiptsAPI = uberAPI{
	scopes: []string{scopeReceipts},
	errorCodes: map[int]string{
		http.StatusBadRequest:          "bad_request",
		http.StatusUnauthorized:        "not_authenticated",
		http.StatusForbidden:           "not_authorized",
		http.StatusNotFound:            "not_found",
		http.StatusTooManyRequests:     "rate_limited",
		http.StatusInternalServerError: "server_error",
	},
}

// PutOrder sets what the API says of an order from now on.
func (s *Simulator) PutOrder(order Order) {
	s.orders.store(uberKey{order.Environment.orProduction(), order.ID}, uberResource{order.Organization.ID, order.Receipt()})
}

// ReceiptFallback gives the receipt of an order that was never put, or nil if
// the organization has no such order. It is called concurrently.
type ReceiptFallback func(organizationID, orderID string) []byte

// SetReceiptFallback lets a benchmark serve any number of orders without
// storing them. Nil removes the fallback.
func (s *Simulator) SetReceiptFallback(fallback ReceiptFallback) {
	if fallback == nil {
		s.fallback.Store(nil)
		return
	}
	s.fallback.Store(&fallback)
}

func (s *Simulator) leftToFallback(target resource) bool {
	if target.kind != KindReceipt || s.fallback.Load() == nil {
		return false
	}
	_, inProduction := s.orders.load(uberKey{Production, target.id})
	_, inSandbox := s.orders.load(uberKey{Sandbox, target.id})
	return !inProduction && !inSandbox
}

func (s *Simulator) receiptRoute() uberRoute {
	return uberRoute{
		pattern: "GET /v1/business/orders/{id}/receipt",
		api:     receiptsAPI,
		fetches: KindReceipt,
		serve:   s.serveReceipt,
	}
}

func (s *Simulator) serveReceipt(w http.ResponseWriter, r *http.Request, environment Environment) {
	orderID, organizationID := r.PathValue("id"), r.Header.Get("X-Uber-Organizationuuid")
	if organizationID == "" {
		receiptsAPI.refuse(w, http.StatusBadRequest, "The header x-uber-organizationuuid is required")
		return
	}
	order, stored := s.orders.load(uberKey{environment, orderID})
	if fallback := s.fallback.Load(); !stored && fallback != nil {
		order = uberResource{organizationID, (*fallback)(organizationID, orderID)}
	}
	switch {
	case order.body == nil:
		receiptsAPI.refuse(w, http.StatusNotFound, "No such order")
	case order.organizationID != organizationID:
		receiptsAPI.refuse(w, http.StatusForbidden, "The order belongs to another organization")
	default:
		writeJSON(w, http.StatusOK, order.body)
	}
}

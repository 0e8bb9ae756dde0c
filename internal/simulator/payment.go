package simulator

import (
	"encoding/json"
	"strings"
	"time"

	"github.com/shopspring/decimal"
)

// PaymentStatus is a stage in a payment's life.
type PaymentStatus string

// The payment statuses, as UltraPay spells them.
const (
	StatusPending           PaymentStatus = "pending"
	StatusProcessing        PaymentStatus = "processing"
	StatusSucceeded         PaymentStatus = "succeeded"
	StatusFailed            PaymentStatus = "failed"
	StatusCancelled         PaymentStatus = "cancelled"
	StatusExpired           PaymentStatus = "expired"
	StatusRefunded          PaymentStatus = "refunded"
	StatusPartiallyRefunded PaymentStatus = "partially_refunded"
	StatusDisputed          PaymentStatus = "disputed"
	StatusDisputeWon        PaymentStatus = "dispute_won"
	StatusDisputeLost       PaymentStatus = "dispute_lost"
)

// Payment is an UltraPay payment at one moment of its life.
type Payment struct {
	ID     string
	Status PaymentStatus
	// Amount is the original sum in minor units, after a refund too.
	Amount int64
	// Currency is sent in lower case, however it is given.
	Currency      string
	CustomerEmail string
	Description   string
	// Metadata is the merchant's own JSON object.
	Metadata        json.RawMessage
	StripeSessionID string
	StripePaymentID string
	CreatedAt       time.Time
	// CompletedAt is zero until the payment is paid.
	CompletedAt time.Time
}

// SamplePayment returns a complete, succeeded payment of amount minor units,
// for a test to adjust.
func SamplePayment(id string, amount int64, currency string) Payment {
	return Payment{
		ID:              id,
		Status:          StatusSucceeded,
		Amount:          amount,
		Currency:        currency,
		CustomerEmail:   "customer-0001@example.com",
		Description:     "Order 1001",
		Metadata:        json.RawMessage(`{"orderId":"1001"}`),
		StripeSessionID: "cs_simulated_" + id,
		StripePaymentID: "pi_simulated_" + id,
		CreatedAt:       sampleTime,
		CompletedAt:     sampleTime.Add(2 * time.Minute),
	}
}

// WithStatus returns a copy of the payment in another status.
func (p Payment) WithStatus(status PaymentStatus) Payment {
	p.Status = status
	return p
}

func (p Payment) majorAmount() decimal.Decimal {
	return decimal.New(p.Amount, -decimalsOf(p.Currency))
}

func (p Payment) completedAt() *string {
	if p.CompletedAt.IsZero() {
		return nil
	}
	return new(utcMillis(p.CompletedAt))
}

// decimalsOf covers the currencies that scenarios use, not all there are.
func decimalsOf(currency string) int32 {
	switch strings.ToUpper(currency) {
	case "JPY":
		return 0
	case "KWD":
		return 3
	default:
		return 2
	}
}

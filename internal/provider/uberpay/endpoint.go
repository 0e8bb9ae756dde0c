// Package uberpay holds all that is known of Uber Pay.
package uberpay

// RefundRoute is where Uber asks for a refund.
const RefundRoute = "/v1/payments/refund"

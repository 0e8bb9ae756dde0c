package events

// SourceAction holds what people and scripts change through the console. The body is an Action as JSON.
const SourceAction Source = "action"

// Action says who changed what. Its time is that of its Delivery.
type Action struct {
	ID      string `cbor:"1,keyasint" json:"id"`
	Actor   string `cbor:"2,keyasint" json:"actor"`
	Role    string `cbor:"3,keyasint" json:"role"`
	Action  string `cbor:"4,keyasint" json:"action"`
	Subject string `cbor:"5,keyasint,omitempty" json:"subject,omitempty"`
	Detail  string `cbor:"6,keyasint,omitempty" json:"detail,omitempty"`
}

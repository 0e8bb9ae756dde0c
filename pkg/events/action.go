package events

// SourceAction holds what people and scripts change through the console. Its records go straight
// to the stream of facts: there is nothing to fetch, and no raw form besides the Action itself.
const SourceAction Source = "action"

// Action says who changed what. Its key and its time are those of its Delivery.
type Action struct {
	Actor   string `cbor:"1,keyasint"`
	Role    string `cbor:"2,keyasint"`
	Action  string `cbor:"3,keyasint"`
	Subject string `cbor:"4,keyasint,omitempty"`
	Detail  string `cbor:"5,keyasint,omitempty"`
}

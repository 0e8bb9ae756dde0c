package config

// RefundCalls says how Uber Pay's calls are checked.
type RefundCalls struct{ PublicKeyFiles []string }

// Declare implements Group.
func (*RefundCalls) Declare(*Set) {}

// RefundResults says where the results of refunds are reported.
type RefundResults struct{ Environment string }

// Declare implements Group.
func (*RefundResults) Declare(*Set) {}

package demo

import "context"

// lostOrders have their webhooks withheld, for the statement to bring to light.
const lostOrders = 5

func (s *Stage) playStatement(context.Context) error { return nil }

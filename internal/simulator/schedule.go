package simulator

import (
	"cmp"
	"math/rand/v2"
	"slices"
)

const (
	duplicateShare = 0.1
	delayedShare   = 0.1
)

// slot is one place in the sending order.
type slot struct {
	position int
	step     int
	// sends is false for a step that changes the API and nothing else.
	sends bool
}

// schedule turns the scenario's timeline into a sending order.
func (s *Scenario) schedule(lost map[resource]bool) []slot {
	random := rand.New(rand.NewPCG(s.seed, 1))
	// Days pass in an instant here. Without a gap, a receiver would fetch every
	// order after its last change and never see a fare corrected.
	gap := len(s.steps)/10 + 1
	earliest := map[resource]int{}
	var slots []slot
	for i, step := range s.steps {
		position := i
		if step.resource.kind == KindReceipt {
			position = max(position, earliest[step.resource])
			earliest[step.resource] = position + gap
		}
		if step.silent() || lost[step.resource] {
			slots = append(slots, slot{position, i, false})
			continue
		}
		// Up to two gaps, so that some webhooks are overtaken by their updates.
		if random.Float64() < delayedShare {
			position += random.IntN(2 * gap)
		}
		slots = append(slots, slot{position, i, true})
		if random.Float64() < duplicateShare {
			// Half of the duplicates race their original; the others come late.
			slots = append(slots, slot{position + random.IntN(2)*random.IntN(2*gap), i, true})
		}
	}
	slices.SortStableFunc(slots, func(a, b slot) int { return cmp.Compare(a.position, b.position) })
	return slots
}

// ordersToLose picks up to n production orders.
func (s *Scenario) ordersToLose(n int) []Order {
	var orders []Order
	for _, i := range rand.New(rand.NewPCG(s.seed, 2)).Perm(len(s.Orders)) {
		if len(orders) >= n {
			break
		}
		if s.Orders[i].Environment == Production {
			orders = append(orders, s.Orders[i])
		}
	}
	return orders
}

package simulator

type refundBook struct{}

func (s *Simulator) refundRoutes() []uberRoute { return nil }

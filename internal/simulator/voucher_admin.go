package simulator

type voucherAdmin struct{}

func (s *Simulator) voucherAdminRoutes() []uberRoute { return nil }

package demo

import "context"

func (s *Stage) playVoucherCreation(context.Context) error { return nil }

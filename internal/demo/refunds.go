package demo

import "context"

func (s *Stage) addRefundSettings(map[string]string) error { return nil }

func (s *Stage) playRefunds(context.Context) error { return nil }

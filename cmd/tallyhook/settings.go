package main

import (
	"slices"

	"github.com/tallyhook/tallyhook/internal/config"
)

// settings holds every setting. A command declares only the groups that it uses.
type settings struct {
	log         config.Log
	metrics     config.Metrics
	nats        config.NATS
	clickHouse  config.ClickHouse
	reader      config.Reader
	dataDir     config.DataDir
	engine      config.Engine
	public      config.Public
	webhooks    config.Webhooks
	uber        config.UberAPI
	ultraPay    config.UltraPayAPI
	enricher    config.Enricher
	console     config.Console
	refundCalls config.RefundCalls
	polling     config.Polling
	doctor      config.Doctor
}

// groupsOf lists each group that the roles use, once.
func (s *settings) groupsOf(roles ...role) []config.Group {
	var groups []config.Group
	for _, role := range roles {
		for _, group := range role.groups(s) {
			if !slices.Contains(groups, group) {
				groups = append(groups, group)
			}
		}
	}
	return groups
}

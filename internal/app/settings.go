package app

import (
	"github.com/tallyhook/tallyhook/dashboards"
	"github.com/tallyhook/tallyhook/internal/access"
	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/signin"
)

// Settings say what a process runs, and how. The providers hold their own.
type Settings struct {
	Roles     provider.Roles
	Providers []provider.Provider

	Log        config.Log
	Metrics    config.Metrics
	NATS       config.NATS
	ClickHouse config.ClickHouse
	DataDir    config.DataDir
	Engine     config.Engine
	Public     config.Public
	Enricher   config.Enricher
	Console    config.Console
	Tokens     access.Tokens
	SignIn     signin.Settings
	Inspection config.Inspection
	Retention  config.Retention
	TimeZone   string
}

// Declare implements config.Group. It declares only the settings that the roles use.
func (s *Settings) Declare(set *config.Set) {
	if s.Roles.Ingest {
		s.Public.Declare(set)
	}
	for _, each := range s.Providers {
		each.Declare(set, s.Roles)
	}
	if s.Roles.Enricher {
		s.Enricher.Declare(set)
	}
	if s.Roles.Console {
		s.Console.Declare(set)
		s.declareAccess(set)
		s.Inspection.Declare(set)
		s.Retention.Declare(set)
		config.Add(set, &s.TimeZone, timeZone, config.Spec{Name: "TIME_ZONE", Default: "UTC", Help: "IANA `name` of the zone in which the dashboards cut days and months"})
	}
	s.NATS.Declare(set)
	if s.Roles.Enricher || s.Roles.Sink || s.Roles.Console {
		s.ClickHouse.Declare(set)
	}
	if s.Roles == provider.AllRoles {
		s.DataDir.Declare(set)
		s.Engine.Declare(set)
	} else {
		s.Metrics.Declare(set)
	}
	s.Log.Declare(set)
}

func timeZone(name string) (string, error) {
	_, err := dashboards.LoadTimeZone(name)
	return name, err
}

// Routes are the public routes of all providers, whether they are on or off.
func (s *Settings) Routes() (routes []provider.Route) {
	for _, each := range s.Providers {
		routes = append(routes, each.Describe().Routes...)
	}
	return routes
}

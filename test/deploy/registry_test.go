package deploy_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	networkingv1 "k8s.io/api/networking/v1"
	"sigs.k8s.io/yaml"

	"github.com/tallyhook/tallyhook/internal/app"
	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/test/deploy/rig"
	"github.com/tallyhook/tallyhook/test/harness"
)

var rolesByName = map[string]provider.Roles{"ingest": {Ingest: true}, "enricher": {Enricher: true}, "sink": {Sink: true}, "console": {Console: true}}

// secretsOf lists the variables of the secrets that the roles read. A secret is a setting that has a _FILE form.
func secretsOf(providers []provider.Provider, roles provider.Roles) []string {
	flags := new(pflag.FlagSet)
	config.NewSet(flags, &app.Settings{Roles: roles, Providers: providers})
	names := config.Variables(flags)
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !slices.Contains(names, name+"_FILE") })
}

// providerSecrets gives a value to every secret but those that a deployment sets by itself, or has no use for.
func providerSecrets(providers []provider.Provider) map[string]string {
	values := map[string]string{}
	for _, name := range secretsOf(providers, provider.AllRoles) {
		if !slices.Contains([]string{"NATS_URL", "CLICKHOUSE_URL", "CLICKHOUSE_READER_URL", "CONSOLE_TOKEN", "ENGINE_REGISTRY"}, strings.TrimPrefix(name, config.Prefix)) {
			values[name] = "some-secret"
		}
	}
	return values
}

// misplacedSecrets compares the variables of each role in a deployment with the secrets that the role reads.
func misplacedSecrets(deployment string, providers []provider.Provider, variablesOf func(role string) map[string]string) (faults []string) {
	for name, role := range rolesByName {
		variables, read := variablesOf(name), secretsOf(providers, role)
		for _, secret := range secretsOf(providers, provider.AllRoles) {
			switch reaches, needed := variables[secret] != "", slices.Contains(read, secret); {
			case reaches && !needed:
				faults = append(faults, fmt.Sprintf("%s: %s reaches %s, which does not read it", deployment, secret, name))
			case needed && !reaches:
				faults = append(faults, fmt.Sprintf("%s: %s does not reach %s", deployment, secret, name))
			}
		}
	}
	return faults
}

func composeFaults(t *testing.T, providers []provider.Provider) []string {
	secrets := providerSecrets(providers)
	project := loadCompose(t, rig.FillExample(t, rig.Passwords(), secrets))
	faults := misplacedSecrets("compose.yaml", providers, func(role string) map[string]string { return environment(project.Services[role]) })
	wanted := slices.Collect(maps.Keys(secrets))
	for _, route := range (&app.Settings{Providers: providers}).Routes() {
		wanted = append(wanted, config.Prefix+route.Setting)
	}
	for _, name := range slices.Compact(slices.Sorted(slices.Values(wanted))) {
		if !strings.Contains(rig.FillExample(t), name+"=") {
			faults = append(faults, ".env.example lacks "+name)
		}
	}
	return faults
}

func chartFaults(t *testing.T, providers []provider.Provider) []string {
	secrets := providerSecrets(providers)
	values, err := yaml.Marshal(map[string]map[string]string{"secrets": secrets})
	require.NoError(t, err)
	objects := render(t, string(values), "ingress: {enabled: true, host: hooks.example.com}")
	faults := misplacedSecrets("the chart", providers, (&cluster{network: &network{t: t}, release: objects}).variables)

	exposed := map[string]networkingv1.PathType{}
	for _, path := range named[*networkingv1.Ingress](t, objects, prefix+"ingest").Spec.Rules[0].HTTP.Paths {
		assert.Equal(t, prefix+"ingest", path.Backend.Service.Name)
		exposed[path.Path] = *path.PathType
	}
	notes := rig.Read(t, harness.Root(t), chartFolder, "templates", "NOTES.txt")
	for _, route := range (&app.Settings{Providers: providers}).Routes() {
		path := strings.TrimSuffix(route.Path, "/")
		if exposed[path] != networkingv1.PathTypePrefix {
			faults = append(faults, "the Ingress lacks "+route.Path)
		}
		delete(exposed, path)
		if !strings.Contains(notes, route.Path) {
			faults = append(faults, "NOTES.txt lacks "+route.Path)
		}
		if name := config.Prefix + route.Setting; secrets[name] != "" {
			if _, _, err := template(t, valueFlags(t, "secrets: {"+name+": some-secret}")...); err != nil {
				faults = append(faults, "the chart refuses "+name+" as its only source")
			}
		}
	}
	for path := range exposed {
		faults = append(faults, "the Ingress exposes "+path+", which no provider declares")
	}
	return faults
}

func TestTheChartTellsEveryWriterOfTheCluster(t *testing.T) {
	objects := render(t, `{secrets: {TALLYHOOK_UBER_SIGNING_KEYS: key}, externalClickHouse: {url: a, readerURL: b, cluster: books}}`)
	for _, role := range []string{"enricher", "sink", "console"} {
		assert.Equal(t, "books", (&cluster{network: &network{t: t}, release: objects}).variables(role)["TALLYHOOK_CLICKHOUSE_CLUSTER"], role)
	}
}

// withEveryRoute returns the registry, set to the version of Uber Pay that has the most routes.
func withEveryRoute(t *testing.T) []provider.Provider {
	providers, set := app.Providers(), config.NewSet(new(pflag.FlagSet))
	for _, each := range providers {
		each.Declare(set, provider.Roles{Ingest: true})
	}
	require.NoError(t, set.Load(func(name string) (string, bool) { return "1.4", name == "TALLYHOOK_UBERPAY_API_VERSION" }))
	return providers
}

func TestDeploymentsAgreeWithTheRegistry(t *testing.T) {
	assert.Empty(t, composeFaults(t, withEveryRoute(t)))
	assert.Empty(t, chartFaults(t, withEveryRoute(t)))
}

// undeployed is a provider that was registered, but added to no deployment.
type undeployed struct{ provider.Provider }

func (undeployed) Declare(set *config.Set, roles provider.Roles) {
	if roles.Ingest {
		config.Add(set, new(string), config.Text, config.Spec{Name: "KIOSK_KEY", Secret: true})
	}
}

func (undeployed) Describe() provider.Description {
	return provider.Description{Routes: []provider.Route{{Path: "/webhooks/kiosk", Setting: "KIOSK_KEY"}}}
}

func TestWhatADeploymentLacksIsNamed(t *testing.T) {
	providers := append(withEveryRoute(t), undeployed{})
	assert.ElementsMatch(t, []string{
		".env.example lacks TALLYHOOK_KIOSK_KEY",
		"compose.yaml: TALLYHOOK_KIOSK_KEY reaches enricher, which does not read it",
		"compose.yaml: TALLYHOOK_KIOSK_KEY reaches sink, which does not read it",
		"compose.yaml: TALLYHOOK_KIOSK_KEY reaches console, which does not read it",
		"the chart: TALLYHOOK_KIOSK_KEY reaches enricher, which does not read it",
		"the chart: TALLYHOOK_KIOSK_KEY reaches console, which does not read it",
		"the chart refuses TALLYHOOK_KIOSK_KEY as its only source",
		"the Ingress lacks /webhooks/kiosk",
		"NOTES.txt lacks /webhooks/kiosk",
	}, slices.Concat(composeFaults(t, providers), chartFaults(t, providers)))
}

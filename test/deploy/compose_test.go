package deploy_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/compose-spec/compose-go/v2/cli"
	"github.com/compose-spec/compose-go/v2/types"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"sigs.k8s.io/yaml"

	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/test/deploy/rig"
	"github.com/tallyhook/tallyhook/test/harness"
)

// tryCompose loads a copy of deploy/, with all profiles and with this .env in place of the developer's.
func tryCompose(t *testing.T, dotEnv string) (*types.Project, error) {
	t.Helper()
	folder := filepath.Join(t.TempDir(), "deploy")
	rig.CopyUnignored(t, filepath.Join(harness.Root(t), "deploy"), folder)
	if dotEnv != "" {
		rig.Write(t, filepath.Join(folder, ".env"), dotEnv)
	}
	options, err := cli.NewProjectOptions([]string{filepath.Join(folder, "compose.yaml")},
		cli.WithWorkingDirectory(folder), cli.WithEnvFiles(), cli.WithDotEnv, cli.WithProfiles([]string{"*"}))
	require.NoError(t, err)
	return options.LoadProject(t.Context())
}

func loadCompose(t *testing.T, dotEnv string) *types.Project {
	t.Helper()
	project, err := tryCompose(t, dotEnv)
	require.NoError(t, err)
	return project
}

func environment(service types.ServiceConfig) map[string]string {
	return service.Environment.ToMapping()
}

func TestComposeConfinesEveryService(t *testing.T) {
	project := loadCompose(t, "")
	var byDefault []string
	for name, service := range project.Services {
		if len(service.Profiles) == 0 {
			byDefault = append(byDefault, name)
		}
		assert.True(t, service.ReadOnly, name)
		assert.Equal(t, []string{"ALL"}, service.CapDrop, name)
		for _, port := range service.Ports {
			assert.Equal(t, "127.0.0.1", port.HostIP, name)
		}
		if service.Build == nil {
			assert.Regexp(t, `:\d+\.\d+\.\d+`, service.Image, "%s is not pinned", name)
		}
		if service.Restart != "no" {
			assert.NotNil(t, service.HealthCheck, name)
		}
		for _, volume := range service.Volumes {
			if volume.Type == types.VolumeTypeBind {
				assert.True(t, volume.ReadOnly, volume.Source)
			}
		}
	}
	assert.ElementsMatch(t, append([]string{"migrate", "nats", "clickhouse"}, roles...), byDefault)
	assert.NotContains(t, project.Services["ingest"].DependsOn, "migrate", "ingest must start while ClickHouse is down")
}

func TestGrafanaFindsTheDashboards(t *testing.T) {
	project := loadCompose(t, "")
	mounts := composeContainer(t, project.Services["grafana"]).mounts
	var provisioned struct {
		Providers []struct{ Options struct{ Path string } }
	}
	require.NoError(t, yaml.Unmarshal([]byte(mounts["/etc/grafana/provisioning/dashboards"]["tallyhook.yaml"]), &provisioned))
	dashboards := mounts[provisioned.Providers[0].Options.Path]
	require.NotEmpty(t, dashboards)
	for name, dashboard := range dashboards {
		assert.True(t, strings.Contains(dashboard, `"grafana-clickhouse-datasource"`), "%s needs another data source", name)
	}
}

func TestImagesMatchTheEmbeddedServers(t *testing.T) {
	project, chart := loadCompose(t, ""), render(t, someSource)
	assert.Equal(t, "nats:"+server.VERSION+"-alpine", project.Services["nats"].Image)
	release := regexp.MustCompile(`engineVersion = "([\d.]+)`).FindStringSubmatch(rig.Read(t, harness.Root(t), "internal/embedded/engine_release.go"))
	assert.Contains(t, project.Services["clickhouse"].Image, ":"+release[1]+".")
	for _, name := range []string{"nats", "clickhouse"} {
		assert.Equal(t, project.Services[name].Image, chart.pod(t, name).Spec.Containers[0].Image)
	}
}

func TestComposeVariablesAreKnown(t *testing.T) {
	file := rig.Read(t, harness.Root(t), "deploy", "compose.yaml")
	interpolated := func(name string) bool { return strings.Contains(file, "${"+name+":-") }
	example := map[string]string{}
	for _, line := range regexp.MustCompile(`(?m)^#?(\w+)=`).FindAllStringSubmatch(rig.FillExample(t), -1) {
		example[line[1]] = "any"
	}
	assertKnownVariables(t, example, interpolated)
	for _, use := range regexp.MustCompile(`\$\{(\w+)`).FindAllStringSubmatch(file, -1) {
		if use[1] != "VERSION" {
			assert.Contains(t, example, use[1], ".env.example lacks it")
		}
	}
	for _, dotEnv := range []string{"", rig.FillExample(t, rig.Passwords())} {
		for _, service := range loadCompose(t, dotEnv).Services {
			if service.Build != nil {
				assertKnownVariables(t, environment(service), interpolated)
			}
		}
	}
}

func TestDemoCallsOnlyTheSimulator(t *testing.T) {
	hosts := simulator.Hosts{Uber: "http://simulator:8090", UberSandbox: "http://simulator:8091", UltraPay: "http://simulator:8092"}
	project := loadCompose(t, "")
	settings := simulator.New(simulator.Options{URLs: hosts}).Settings()
	for _, name := range []string{"TALLYHOOK_UBER_SIGNING_KEYS", "TALLYHOOK_ULTRAPAY_URL_TOKENS"} {
		assert.Equal(t, settings[name], environment(project.Services["ingest"])[name])
		delete(settings, name)
	}
	for _, role := range []string{"enricher", "console"} {
		assert.Subset(t, environment(project.Services[role]), settings)
	}
}

func TestLiveBooksShareNothingWithTheDemo(t *testing.T) {
	own := simulator.New(simulator.Options{Credentials: rig.OwnCredentials}).Settings()
	demo, live := loadCompose(t, ""), loadCompose(t, rig.FillExample(t, rig.Passwords(), own))
	for name, service := range live.Services {
		for variable, value := range environment(service) {
			assert.NotContains(t, value, "simulat", "%s of %s", variable, name)
		}
		for i, volume := range service.Volumes {
			if volume.Type == types.VolumeTypeVolume {
				assert.NotEqual(t, demo.Volumes[demo.Services[name].Volumes[i].Source].Name, live.Volumes[volume.Source].Name)
			}
		}
	}
	assert.Empty(t, live.Services["simulator"].Environment)
	for variable, value := range environment(live.Services["ingest"]) {
		for _, secret := range []string{"own_reader", "own-grafana", "own-console-token", "own-client-secret", "ups_own"} {
			assert.NotContains(t, value, secret, variable)
		}
	}
}

func TestLiveBooksNeedEveryPassword(t *testing.T) {
	for name := range rig.Passwords() {
		passwords := rig.Passwords()
		delete(passwords, name)
		_, err := tryCompose(t, rig.FillExample(t, passwords))
		assert.ErrorContains(t, err, name+" is missing a value: set it in deploy/.env")
	}
	_, err := tryCompose(t, "BOOKS=production\n")
	assert.ErrorContains(t, err, "production")
}

func TestDotEnvAsPeopleSaveIt(t *testing.T) {
	clean := rig.FillExample(t, rig.Passwords(), map[string]string{"TALLYHOOK_UBER_SIGNING_KEYS": "'a$b#c'"})
	want := environment(loadCompose(t, clean).Services["ingest"])
	require.Equal(t, "a$b#c", want["TALLYHOOK_UBER_SIGNING_KEYS"])
	for name, saved := range map[string]string{
		"Windows line ends": strings.ReplaceAll(clean, "\n", "\r\n"),
		"byte order mark":   "\uFEFF" + clean,
		"trailing spaces":   strings.ReplaceAll(clean, "\n", " \n"),
		"no last line end":  strings.TrimSpace(clean),
	} {
		assert.Equal(t, want, environment(loadCompose(t, saved).Services["ingest"]), name)
	}
}

func TestImageBuildSeesEverySourceFolderAndNoSecret(t *testing.T) {
	root := harness.Root(t)
	rules := strings.Split(rig.Read(t, root, ".dockerignore"), "\n")
	assert.Contains(t, rules, "*")
	assert.NotContains(t, rules, "!deploy")
	folders := rig.Run(t, root, []string{"GOWORK=off"}, "go", "list", "-deps", "-f", "{{if and .Module .Module.Main}}{{.Dir}}{{end}}", "./cmd/tallyhook")
	require.NotEmpty(t, folders)
	for folder := range strings.Lines(folders) {
		top, _, _ := strings.Cut(strings.TrimPrefix(strings.TrimSpace(folder), root+string(os.PathSeparator)), "/")
		assert.Contains(t, rules, "!"+top)
	}
}

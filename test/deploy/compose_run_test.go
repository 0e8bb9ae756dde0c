package deploy_test

import (
	"fmt"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/compose-spec/compose-go/v2/types"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"sigs.k8s.io/yaml"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/test/deploy/rig"
	"github.com/tallyhook/tallyhook/test/harness"
)

func composeContainer(t *testing.T, service types.ServiceConfig) container {
	t.Helper()
	c := container{host: service.Name, command: service.Entrypoint, env: environment(service), mounts: map[string]map[string]string{}}
	if service.Build != nil {
		c.command = append([]string{"tallyhook"}, service.Command...)
	}
	for _, tmpfs := range service.Tmpfs {
		path, _, _ := strings.Cut(tmpfs, ":")
		c.mounts[path] = nil
	}
	for _, volume := range service.Volumes {
		if volume.Type != types.VolumeTypeBind {
			c.mounts[volume.Target] = nil
		} else if entries, err := os.ReadDir(volume.Source); err != nil {
			folder := filepath.Dir(volume.Target)
			if c.mounts[folder] == nil {
				c.mounts[folder] = map[string]string{}
			}
			c.mounts[folder][filepath.Base(volume.Target)] = rig.Read(t, volume.Source)
		} else {
			c.mounts[volume.Target] = map[string]string{}
			for _, entry := range entries {
				c.mounts[volume.Target][entry.Name()] = rig.Read(t, volume.Source, entry.Name())
			}
		}
	}
	return c
}

// composeUp starts the default services, and waits for their own health checks.
func composeUp(t *testing.T, project *types.Project) (*network, consoleapi.Client) {
	t.Helper()
	n := newNetwork(t)
	for name := range project.Services {
		n.add(name)
	}
	for _, name := range append([]string{"nats", "clickhouse", "migrate"}, roles...) {
		service := project.Services[name]
		if service.HealthCheck == nil {
			n.complete(composeContainer(t, service))
			continue
		}
		process := n.start(composeContainer(t, service))
		check := strings.Fields(strings.ReplaceAll(strings.Join(service.HealthCheck.Test[1:], " "), "127.0.0.1", n.addresses[name]))
		n.awaitOK(process, strings.Replace(check[len(check)-1], ":9090", ":9090/readyz", 1))
		if check[0] == "tallyhook" {
			n.complete(container{host: name, command: check, env: environment(service)})
		}
	}
	console := project.Services["console"]
	return n, consoleapi.Client{URL: n.url("console", int(console.Ports[0].Target)), Token: environment(console)["TALLYHOOK_CONSOLE_TOKEN"]}
}

// grafanaURL signs in as the provisioned data source does.
func grafanaURL(t *testing.T, project *types.Project) string {
	t.Helper()
	var provisioned struct {
		Datasources []struct {
			UID, Type string
			JSONData  struct {
				Host, Username string
				Port           int
			}
			SecureJSONData struct{ Password string }
		}
	}
	require.NoError(t, yaml.Unmarshal([]byte(rig.Read(t, project.WorkingDir, "grafana/provisioning/datasources/tallyhook.yaml")), &provisioned))
	source, variables := provisioned.Datasources[0], environment(project.Services["grafana"])
	assert.Equal(t, "tallyhook", source.UID)
	assert.Contains(t, variables["GF_PLUGINS_PREINSTALL_SYNC"], source.Type+"@")
	password := os.Expand(source.SecureJSONData.Password, func(name string) string { return variables[name] })
	return fmt.Sprintf("clickhouse://%s:%s@%s:%d", source.JSONData.Username, password, source.JSONData.Host, source.JSONData.Port)
}

func TestComposeDemoRuns(t *testing.T) {
	t.Parallel()
	project := loadCompose(t, "")
	n, console := composeUp(t, project)
	providers := n.start(composeContainer(t, project.Services["simulator"]))
	rig.AwaitTotals(t, console, rig.SimulatedTotals(t, providers.Output))
	assertDurableNATS(t, n, "nats")
	assertReadOnly(t, n.localize(container{}, grafanaURL(t, project)))

	// Each .env lacks BOOKS=live.
	own := ownProviders(t).Settings()
	for name, variables := range map[string]map[string]string{
		"one real secret":  {"TALLYHOOK_UBER_SIGNING_KEYS": rig.OwnCredentials.UberSigningKey},
		"all real secrets": own,
	} {
		dotEnv := strings.Replace(rig.FillExample(t, variables), "BOOKS=live", "", 1)
		output, exitCode := n.finish(composeContainer(t, loadCompose(t, dotEnv).Services["ingest"]))
		assert.Equal(t, 2, exitCode, name)
		assert.Contains(t, output, "demo secrets, which are public, are set beside real credentials", name)
		assert.NotContains(t, output, rig.OwnCredentials.UberSigningKey)
	}
}

func TestComposeLiveRuns(t *testing.T) {
	t.Parallel()
	providers := ownProviders(t)
	project := loadCompose(t, rig.FillExample(t, rig.Passwords(), providers.Settings(), refundSettings))
	rig.Write(t, filepath.Join(project.WorkingDir, "secrets", "uberpay.pem"), publicKeyPEM(t))
	n, console := composeUp(t, project)
	publicURL := n.url("ingest", int(project.Services["ingest"].Ports[0].Target))
	pushWebhooks(t, providers, publicURL, console)
	assertRefundRouteIsOn(t, publicURL)
	assertDoctorSeesFsync(t, console)
	assertReadOnly(t, n.localize(container{}, grafanaURL(t, project)))

	demo := harness.Providers(t)
	sender := demo.Sender(publicURL)
	defer sender.Close()
	for _, webhook := range []simulator.Webhook{
		demo.ReceiptWebhook(simulator.ReceiptEvent{Order: simulator.SampleOrder("order", "1", "USD")}),
		demo.PaymentWebhook(simulator.PaymentCompleted, simulator.SamplePayment("payment", 100, "USD")),
	} {
		response, err := sender.Post(t.Context(), webhook)
		require.NoError(t, err)
		assert.Equal(t, http.StatusUnauthorized, response.Status)
	}

	ingest := composeContainer(t, project.Services["ingest"])
	maps.Copy(ingest.env, demo.Settings())
	delete(ingest.env, "TALLYHOOK_UBERPAY_PUBLIC_KEY_FILES")
	output, exitCode := n.finish(ingest)
	assert.Equal(t, 2, exitCode)
	assert.Contains(t, output, "these books are real, but TALLYHOOK_UBER_SIGNING_KEYS is simulated")
}

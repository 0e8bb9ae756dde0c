package deploy_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/tallyhook/tallyhook/test/deploy/rig"
)

// serveRelease answers Helm's look-ups with the Secrets and ConfigMaps of an
// installed release, and returns the flags that make Helm ask.
func serveRelease(t *testing.T, installed release) []string {
	t.Helper()
	answers := map[string]string{"/version": `{"major":"1","minor":"34","gitVersion":"v1.34.0"}`, "/api": `{"versions":["v1"]}`}
	var groups []string
	for version, kinds := range map[string][]string{
		"v1": {"Secret", "ConfigMap", "Service", "Pod"}, "apps/v1": {"Deployment", "StatefulSet"}, "policy/v1": {"PodDisruptionBudget"},
	} {
		list := metav1.APIResourceList{GroupVersion: version}
		for _, kind := range kinds {
			list.APIResources = append(list.APIResources, metav1.APIResource{Name: strings.ToLower(kind) + "s", Kind: kind, Namespaced: true})
		}
		path := "/api/v1"
		if group, _, found := strings.Cut(version, "/"); found {
			path = "/apis/" + version
			groups = append(groups, fmt.Sprintf(`{"name":%q,"versions":[{"groupVersion":%q,"version":"v1"}]}`, group, version))
		}
		text, err := json.Marshal(list)
		require.NoError(t, err)
		answers[path] = string(text)
	}
	answers["/apis"] = `{"groups":[` + strings.Join(groups, ",") + `]}`
	for _, object := range installed {
		text, err := json.Marshal(object)
		require.NoError(t, err)
		switch object.(type) {
		case *corev1.Secret:
			answers["/api/v1/namespaces/finance/secrets/"+object.GetName()] = string(text)
		case *corev1.ConfigMap:
			answers["/api/v1/namespaces/finance/configmaps/"+object.GetName()] = string(text)
		}
	}
	api := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if answer, found := answers[r.URL.Path]; found {
			w.Header().Set("Content-Type", "application/json")
			fmt.Fprint(w, answer)
		} else {
			http.NotFound(w, r)
		}
	}))
	t.Cleanup(api.Close)
	config := filepath.Join(t.TempDir(), "kubeconfig")
	rig.Write(t, config, fmt.Sprintf(`{apiVersion: v1, kind: Config, current-context: test,
		contexts: [{name: test, context: {cluster: test}}], clusters: [{name: test, cluster: {server: %q}}]}`, api.URL))
	return []string{"--kubeconfig", config, "--dry-run=server", "--disable-openapi-validation", "--take-ownership"}
}

func TestAnUpgradeKeepsThePasswords(t *testing.T) {
	passwords := func(objects release) map[string][]byte {
		return named[*corev1.Secret](t, objects, prefix+"passwords").Data
	}
	installed := render(t, someSource)
	require.Len(t, passwords(installed), 4)
	require.NotEqual(t, passwords(installed), passwords(render(t, someSource)), "each installation has passwords of its own")

	manifests, problems, err := template(t, append(serveRelease(t, installed), valueFlags(t, someSource)...)...)
	require.NoError(t, err, problems)
	upgraded := decode(t, manifests)
	assert.Equal(t, passwords(installed), passwords(upgraded))
	assert.Equal(t, installed.pods(), upgraded.pods(), "an upgrade that changes nothing restarts nothing")
}

func TestANewSecretRestartsTheRoles(t *testing.T) {
	before, after := render(t, "secrets: {TALLYHOOK_UBER_SIGNING_KEYS: old}"), render(t, `secrets: {TALLYHOOK_UBER_SIGNING_KEYS: "old,new"}`)
	assert.NotEqual(t, before.pod(t, "ingest"), after.pod(t, "ingest"))
	assert.Equal(t, before.pod(t, "nats"), after.pod(t, "nats"))
}

func TestAnUpgradeCannotStrandTheStreams(t *testing.T) {
	one, three := "nats: {replicas: 1}", "nats: {replicas: 3}"
	for from, to := range map[string]string{one: three, three: one} {
		cluster := serveRelease(t, render(t, someSource, from))
		_, problems, err := template(t, append(valueFlags(t, someSource, from), cluster...)...)
		require.NoError(t, err, problems)
		_, problems, err = template(t, append(valueFlags(t, someSource, to), cluster...)...)
		require.Error(t, err)
		assert.Contains(t, problems, "nats.replicas cannot change")
	}
}

func TestNotesNameWhatExists(t *testing.T) {
	notes, problems, err := helm(t, append([]string{"install", "books", chartFolder, "--dry-run=client"}, valueFlags(t, valueSet(t, "everything"))...)...)
	require.NoError(t, err, problems)
	_, notes, _ = strings.Cut(notes, "NOTES:")
	for _, text := range []string{"https://hooks.example.com/webhooks/uber", "secret " + prefix + "passwords", "service/" + prefix + "console"} {
		assert.Contains(t, notes, text)
	}
}

package deploy_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	appsv1 "k8s.io/api/apps/v1"
	autoscalingv2 "k8s.io/api/autoscaling/v2"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/util/validation"
	"sigs.k8s.io/yaml"

	"github.com/tallyhook/tallyhook/test/deploy/rig"
	"github.com/tallyhook/tallyhook/test/harness"
)

func valueSet(t *testing.T, name string) string {
	t.Helper()
	return rig.Read(t, "testdata", name+".yaml")
}

func TestChartRendersSoundObjects(t *testing.T) {
	for name, values := range map[string]string{"defaults": someSource, "everything": valueSet(t, "everything"), "external": valueSet(t, "external")} {
		t.Run(name, func(t *testing.T) {
			output, problems, err := helm(t, append([]string{"lint", "--strict", chartFolder}, valueFlags(t, values)...)...)
			require.NoError(t, err, "%s%s", output, problems)
			objects := render(t, values)
			for _, object := range objects {
				assert.Equal(t, "finance", object.GetNamespace(), object.GetName())
				// Any other hook would have to be ordered against the servers that the release itself brings.
				assert.Contains(t, []string{"", "test"}, object.GetAnnotations()["helm.sh/hook"], object.GetName())
			}
			for _, pod := range objects.pods() {
				assertRestricted(t, pod)
			}
			for _, budget := range all[*policyv1.PodDisruptionBudget](objects) {
				assert.Len(t, selected(t, objects, budget.Spec.Selector), 1, budget.Name)
			}
			for _, deployment := range all[*appsv1.Deployment](objects) {
				assert.Equal(t, []string{deployment.Labels[componentLabel]}, selected(t, objects, deployment.Spec.Selector))
			}
		})
	}
}

// assertRestricted holds a pod to the restricted Pod Security Standard, and checks its variables and mounts.
func assertRestricted(t *testing.T, pod corev1.Pod) {
	t.Helper()
	assert.True(t, *pod.Spec.SecurityContext.RunAsNonRoot, pod.Name)
	assert.Equal(t, corev1.SeccompProfileTypeRuntimeDefault, pod.Spec.SecurityContext.SeccompProfile.Type, pod.Name)
	assert.False(t, *pod.Spec.AutomountServiceAccountToken || *pod.Spec.EnableServiceLinks, pod.Name)
	for _, spec := range slices.Concat(pod.Spec.InitContainers, pod.Spec.Containers) {
		assert.True(t, *spec.SecurityContext.ReadOnlyRootFilesystem && !*spec.SecurityContext.AllowPrivilegeEscalation, pod.Name)
		assert.Equal(t, []corev1.Capability{"ALL"}, spec.SecurityContext.Capabilities.Drop, pod.Name)
		assert.False(t, spec.Resources.Requests.Cpu().IsZero() || spec.Resources.Limits.Memory().IsZero(), pod.Name)
		for _, mount := range spec.VolumeMounts {
			declared := slices.ContainsFunc(pod.Spec.Volumes, func(volume corev1.Volume) bool { return volume.Name == mount.Name })
			assert.True(t, declared || mount.Name == "data", "%s lacks the volume %s", pod.Name, mount.Name)
		}
		if len(spec.Command) == 0 {
			variables := map[string]string{}
			for _, variable := range spec.Env {
				variables[variable.Name] = variable.Value
			}
			assertKnownVariables(t, variables, func(name string) bool { return strings.Contains(fmt.Sprint(variables), "$("+name+")") })
		}
	}
}

func matches(t *testing.T, selector *metav1.LabelSelector, set labels.Set) bool {
	t.Helper()
	parsed, err := metav1.LabelSelectorAsSelector(selector)
	require.NoError(t, err)
	return parsed.Matches(set)
}

// selected names the components whose pods match.
func selected(t *testing.T, objects release, selector *metav1.LabelSelector) (components []string) {
	t.Helper()
	for _, pod := range objects.pods() {
		if matches(t, selector, pod.Labels) && !slices.Contains(components, pod.Labels[componentLabel]) {
			components = append(components, pod.Labels[componentLabel])
		}
	}
	return components
}

func TestThereIsNoIngressByDefault(t *testing.T) {
	assert.Empty(t, all[*networkingv1.Ingress](render(t, someSource)))
}

func TestNetworkPoliciesAdmitOnlyWhoNeedsIt(t *testing.T) {
	objects := render(t, valueSet(t, "everything"))
	admitted := map[string]string{}
	for _, policy := range all[*networkingv1.NetworkPolicy](objects) {
		for _, rule := range policy.Spec.Ingress {
			var peers []string
			for _, peer := range rule.From {
				if peer.NamespaceSelector != nil {
					peers = append(peers, "namespace:"+peer.NamespaceSelector.MatchLabels["kubernetes.io/metadata.name"])
				} else {
					peers = append(peers, selected(t, objects, peer.PodSelector)...)
				}
			}
			slices.Sort(peers)
			for _, port := range rule.Ports {
				admitted[fmt.Sprint(selected(t, objects, &policy.Spec.PodSelector), port.Port)] = strings.Join(peers, " ")
			}
		}
	}
	assert.Equal(t, map[string]string{
		"[ingest] 8080": "namespace:edge test", "[console] 8081": "namespace:billing test",
		"[ingest] 9090": "namespace:monitoring", "[enricher] 9090": "namespace:monitoring",
		"[sink] 9090": "namespace:monitoring", "[console] 9090": "namespace:monitoring",
		"[nats] 4222": "console enricher ingest sink", "[nats] 6222": "nats", "[nats] 8222": "console",
		"[clickhouse] 9000": "console enricher namespace:bi sink", "[clickhouse] 8123": "console enricher namespace:bi sink",
	}, admitted)
}

func TestMonitoringCoversEveryRole(t *testing.T) {
	objects := render(t, valueSet(t, "everything"))
	monitor := named[*serviceMonitor](t, objects, prefix+"metrics")
	var scraped []string
	for _, service := range all[*corev1.Service](objects) {
		if matches(t, &monitor.Spec.Selector, service.Labels) && service.Spec.Ports[0].Name == monitor.Spec.Endpoints[0].Port {
			scraped = append(scraped, selected(t, objects, &metav1.LabelSelector{MatchLabels: service.Spec.Selector})...)
		}
	}
	assert.ElementsMatch(t, roles, scraped)

	var shipped ruleFile
	require.NoError(t, yaml.UnmarshalStrict([]byte(rig.Read(t, harness.Root(t), chartFolder, "files/alerts.yaml")), &shipped))
	require.NotEmpty(t, shipped.Groups)
	assert.Equal(t, shipped, named[*prometheusRule](t, objects, prefix+"alerts").Spec)
}

func TestAnAutoscalerOwnsTheReplicas(t *testing.T) {
	objects := render(t, valueSet(t, "everything"))
	scalers := all[*autoscalingv2.HorizontalPodAutoscaler](objects)
	require.Len(t, scalers, 2)
	for _, scaler := range scalers {
		assert.Nil(t, named[*appsv1.Deployment](t, objects, scaler.Spec.ScaleTargetRef.Name).Spec.Replicas)
	}
	assert.EqualValues(t, 2, *named[*appsv1.Deployment](t, objects, prefix+"sink").Spec.Replicas)
}

func TestTheLongestReleaseNameFits(t *testing.T) {
	manifests, problems, err := helm(t, append([]string{"template", strings.Repeat("a", 53), chartFolder}, valueFlags(t, valueSet(t, "everything"))...)...)
	require.NoError(t, err, problems)
	objects := decode(t, manifests)
	for _, service := range all[*corev1.Service](objects) {
		assert.Empty(t, validation.IsDNS1035Label(service.Name), service.Name)
	}
	for _, set := range all[*appsv1.StatefulSet](objects) {
		assert.Empty(t, validation.IsValidLabelValue(set.Name+"-0123456789"), "its pods carry the name and a hash as a label")
	}
}

func TestChartRefusesBadValues(t *testing.T) {
	for values, reason := range map[string]string{
		`existingSecret: ""`:                            "no source is on",
		"secrets: {TALLYHOOK_UBER_SIGNING_KEYS: key}":   "existingSecret or secrets, not both",
		"ingres: {enabled: true}":                       "'ingres' not allowed",
		"sink: {replica: 2}":                            "'replica' not allowed",
		"settings: {POLL_INTERVAL: 1h}":                 "POLL_INTERVAL",
		`settings: {TALLYHOOK_POLL_INTERVAL: ""}`:       "TALLYHOOK_POLL_INTERVAL",
		"settings: {TALLYHOOK_STREAM_MAX_BYTES: 1GiB}":  "TALLYHOOK_STREAM_MAX_BYTES is set twice",
		"ingress: {enabled: true}":                      "needs ingress.host",
		"nats: {replicas: 2}":                           "/nats/replicas",
		"streams: {replicas: 3}":                        "above nats.replicas",
		"streams: {size: 3Gi}":                          "at least four times streams.size",
		"externalNATS: {credsSecret: creds}":            "externalNATS needs url or existingSecret",
		"externalNATS: {url: a, existingSecret: b}":     "not both",
		"externalClickHouse: {url: clickhouse://a:900}": "go together",
		"sink: {autoscaling: {minReplicas: 9}}":         "above maxReplicas",
	} {
		_, problems, err := template(t, valueFlags(t, someSource, values)...)
		assert.Error(t, err, values)
		assert.Contains(t, problems, reason, values)
	}
}

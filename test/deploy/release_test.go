package deploy_test

import (
	"bufio"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	appsv1 "k8s.io/api/apps/v1"
	autoscalingv2 "k8s.io/api/autoscaling/v2"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/serializer"
	kubeyaml "k8s.io/apimachinery/pkg/util/yaml"
	"sigs.k8s.io/yaml"

	"github.com/tallyhook/tallyhook/test/deploy/rig"
	"github.com/tallyhook/tallyhook/test/harness"
)

const (
	chartFolder = "deploy/helm/tallyhook"
	// prefix begins the names in a release called "books".
	prefix         = "books-tallyhook-"
	componentLabel = "app.kubernetes.io/component"
	someSource     = "existingSecret: providers"
)

// helm sees no cluster and no configuration of the developer's.
func helm(t *testing.T, args ...string) (stdout, stderr string, err error) {
	t.Helper()
	program := filepath.Join(harness.Root(t), "bin", "tools", "helm")
	require.FileExists(t, program, "run make test-deploy, which builds it")
	home := t.TempDir()
	variables := []string{"KUBECONFIG=" + os.DevNull, "HOME=" + home, "HELM_KUBEAPISERVER=", "KUBERNETES_SERVICE_HOST="}
	return rig.Try(t, harness.Root(t), variables, append([]string{program}, args...)...)
}

// valueFlags puts each YAML text in a file of values.
func valueFlags(t *testing.T, values ...string) (flags []string) {
	t.Helper()
	for _, text := range values {
		file := filepath.Join(t.TempDir(), "values.yaml")
		rig.Write(t, file, text)
		flags = append(flags, "--values", file)
	}
	return flags
}

func template(t *testing.T, flags ...string) (stdout, stderr string, err error) {
	t.Helper()
	return helm(t, append([]string{"template", "books", chartFolder, "--namespace", "finance"}, flags...)...)
}

// release is what the chart rendered.
type release []metav1.Object

func render(t *testing.T, values ...string) release {
	t.Helper()
	manifests, problems, err := template(t, valueFlags(t, values...)...)
	require.NoError(t, err, problems)
	return decode(t, manifests)
}

// The Prometheus Operator's types, as far as the chart uses them.
type (
	serviceMonitor struct {
		metav1.TypeMeta   `json:",inline"`
		metav1.ObjectMeta `json:"metadata"`
		Spec              struct {
			Selector  metav1.LabelSelector
			Endpoints []struct{ Port, Path, Interval string }
		}
	}
	prometheusRule struct {
		metav1.TypeMeta   `json:",inline"`
		metav1.ObjectMeta `json:"metadata"`
		Spec              ruleFile
	}
	ruleFile struct {
		Groups []struct {
			Name, Interval string
			Rules          []struct {
				Alert, Expr, For    string
				Labels, Annotations map[string]string
			}
		}
	}
)

// decode refuses unknown, repeated and wrongly typed fields, as the API server does.
func decode(t *testing.T, manifests string) (objects release) {
	t.Helper()
	scheme := runtime.NewScheme()
	builder := runtime.NewSchemeBuilder(corev1.AddToScheme, appsv1.AddToScheme, autoscalingv2.AddToScheme, networkingv1.AddToScheme, policyv1.AddToScheme)
	require.NoError(t, builder.AddToScheme(scheme))
	decoder := serializer.NewCodecFactory(scheme, serializer.EnableStrict).UniversalDeserializer()
	documents := kubeyaml.NewYAMLReader(bufio.NewReader(strings.NewReader(manifests)))
	for {
		document, err := documents.Read()
		if errors.Is(err, io.EOF) {
			return objects
		}
		require.NoError(t, err)
		var kind metav1.TypeMeta
		require.NoError(t, yaml.Unmarshal(document, &kind))
		object := map[string]metav1.Object{"ServiceMonitor": &serviceMonitor{}, "PrometheusRule": &prometheusRule{}}[kind.Kind]
		if object != nil {
			require.NoError(t, yaml.UnmarshalStrict(document, object), "%s", document)
		} else {
			decoded, _, err := decoder.Decode(document, nil, nil)
			require.NoError(t, err, "%s", document)
			object, _ = decoded.(metav1.Object)
		}
		objects = append(objects, object)
	}
}

func all[T metav1.Object](objects release) (found []T) {
	for _, object := range objects {
		if typed, is := object.(T); is {
			found = append(found, typed)
		}
	}
	return found
}

func named[T metav1.Object](t *testing.T, objects release, name string) (none T) {
	t.Helper()
	for _, object := range all[T](objects) {
		if object.GetName() == name {
			return object
		}
	}
	require.FailNow(t, "not in the release", "%T %s", none, name)
	return none
}

// pods has one for each workload and each test, under its name.
func (r release) pods() (pods []corev1.Pod) {
	add := func(name string, template corev1.PodTemplateSpec) {
		template.Name = name
		pods = append(pods, corev1.Pod{ObjectMeta: template.ObjectMeta, Spec: template.Spec})
	}
	for _, object := range r {
		switch object := object.(type) {
		case *appsv1.Deployment:
			add(object.Name, object.Spec.Template)
		case *appsv1.StatefulSet:
			add(object.Name, object.Spec.Template)
		case *corev1.Pod:
			pods = append(pods, *object)
		}
	}
	return pods
}

func (r release) pod(t *testing.T, name string) corev1.Pod {
	t.Helper()
	for _, pod := range r.pods() {
		if pod.Name == prefix+name {
			return pod
		}
	}
	require.FailNow(t, "no such pod", name)
	return corev1.Pod{}
}

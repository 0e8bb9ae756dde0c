package deploy_test

import (
	"fmt"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/util/intstr"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/test/harness"
)

// cluster does a kubelet's work for a release: one pod of each Deployment, and all of each StatefulSet.
type cluster struct {
	*network
	release   release
	processes map[string]*harness.Process
}

func install(t *testing.T, objects release) *cluster {
	t.Helper()
	c := &cluster{network: newNetwork(t), release: objects, processes: map[string]*harness.Process{}}
	var pods []corev1.Pod
	for _, set := range all[*appsv1.StatefulSet](objects) {
		for node := range *set.Spec.Replicas {
			pod := corev1.Pod{ObjectMeta: set.Spec.Template.ObjectMeta, Spec: set.Spec.Template.Spec}
			pod.Name = fmt.Sprintf("%s-%d", set.Name, node)
			pods = append(pods, pod)
			c.addPod(pod)
		}
	}
	for _, role := range roles {
		pods = append(pods, objects.pod(t, role))
		c.addPod(objects.pod(t, role))
	}
	// Nothing waits for the servers to be ready, as nothing does in Kubernetes.
	for _, pod := range pods {
		for _, spec := range pod.Spec.InitContainers {
			c.complete(c.container(pod, spec))
		}
		c.processes[pod.Name] = c.start(c.container(pod, pod.Spec.Containers[0]))
	}
	for _, pod := range pods {
		spec := pod.Spec.Containers[0]
		for _, probe := range []*corev1.Probe{spec.StartupProbe, spec.LivenessProbe, spec.ReadinessProbe} {
			if probe.Exec != nil {
				command := probe.Exec.Command
				require.Contains(t, c.files(pod, "config"), path.Base(command[1]))
				c.awaitOK(c.processes[pod.Name], strings.Replace(command[len(command)-1], "127.0.0.1", c.addresses[pod.Name], 1))
				continue
			}
			c.awaitOK(c.processes[pod.Name], c.url(pod.Name, portOf(t, pod, probe.HTTPGet.Port))+probe.HTTPGet.Path)
		}
	}
	return c
}

// addPod gives a pod the names that its Services would.
func (c *cluster) addPod(pod corev1.Pod) {
	names := []string{pod.Name}
	for _, service := range all[*corev1.Service](c.release) {
		if !labels.SelectorFromSet(service.Spec.Selector).Matches(labels.Set(pod.Labels)) {
			continue
		}
		for _, port := range service.Spec.Ports {
			require.EqualValues(c.t, port.Port, portOf(c.t, pod, port.TargetPort), "ports are not mapped here")
		}
		if service.Spec.ClusterIP == corev1.ClusterIPNone {
			names = append(names, pod.Name+"."+service.Name)
		} else {
			names = append(names, service.Name)
		}
	}
	c.add(names...)
}

func portOf(t *testing.T, pod corev1.Pod, name intstr.IntOrString) int {
	t.Helper()
	ports := pod.Spec.Containers[0].Ports
	index := slices.IndexFunc(ports, func(port corev1.ContainerPort) bool { return port.Name == name.StrVal })
	require.GreaterOrEqual(t, index, 0, "%s has no port %s", pod.Name, name.String())
	return int(ports[index].ContainerPort)
}

func (c *cluster) secret(name string) map[string]string {
	values := map[string]string{}
	for key, value := range named[*corev1.Secret](c.t, c.release, name).Data {
		values[key] = string(value)
	}
	return values
}

var reference = regexp.MustCompile(`\$\$|\$\(\w+\)`)

func (c *cluster) container(pod corev1.Pod, spec corev1.Container) container {
	result := container{host: pod.Name, command: slices.Concat(spec.Command, spec.Args), env: map[string]string{}, mounts: map[string]map[string]string{}}
	if len(spec.Command) == 0 {
		result.command = append([]string{"tallyhook"}, spec.Args...)
	}
	for _, source := range spec.EnvFrom {
		maps.Copy(result.env, c.secret(source.SecretRef.Name))
	}
	for _, variable := range spec.Env {
		switch from := variable.ValueFrom; {
		case from == nil:
			result.env[variable.Name] = reference.ReplaceAllStringFunc(variable.Value, func(match string) string {
				if match == "$$" {
					return "$"
				}
				require.Contains(c.t, result.env, match[2:len(match)-1], "a variable must be set before it is used")
				return result.env[match[2:len(match)-1]]
			})
		case from.SecretKeyRef != nil:
			require.Contains(c.t, c.secret(from.SecretKeyRef.Name), from.SecretKeyRef.Key)
			result.env[variable.Name] = c.secret(from.SecretKeyRef.Name)[from.SecretKeyRef.Key]
		default:
			require.Equal(c.t, "metadata.name", from.FieldRef.FieldPath)
			result.env[variable.Name] = pod.Name
		}
	}
	for _, mount := range spec.VolumeMounts {
		result.mounts[mount.MountPath] = c.files(pod, mount.Name)
	}
	return result
}

func (c *cluster) files(pod corev1.Pod, name string) map[string]string {
	files := map[string]string{}
	for _, volume := range pod.Spec.Volumes {
		switch {
		case volume.Name != name:
		case volume.ConfigMap != nil:
			return named[*corev1.ConfigMap](c.t, c.release, volume.ConfigMap.Name).Data
		case volume.Secret != nil:
			for _, item := range volume.Secret.Items {
				files[item.Path] = c.secret(volume.Secret.SecretName)[item.Key]
			}
		}
	}
	return files
}

func (c *cluster) variables(role string) map[string]string {
	pod := c.release.pod(c.t, role)
	return c.container(pod, pod.Spec.Containers[0]).env
}

func (c *cluster) publicURL() string { return c.url(prefix+"ingest", 8080) }

func (c *cluster) console() consoleapi.Client {
	return consoleapi.Client{URL: c.url(prefix+"console", 8081), Token: c.variables("console")["TALLYHOOK_CONSOLE_TOKEN"]}
}

// helmTest runs the pods of `helm test`, and returns what they printed.
func (c *cluster) helmTest() (output string) {
	for _, pod := range all[*corev1.Pod](c.release) {
		c.add(pod.Name)
		output += c.complete(c.container(*pod, pod.Spec.Containers[0]))
	}
	return output
}

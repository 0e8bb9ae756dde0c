{{/* What every pod has. Takes the root context, a component and a user id. */}}
{{- define "tallyhook.pod" -}}
{{- $root := index . 0 -}}
{{- $component := index . 1 -}}
automountServiceAccountToken: false
# Their variables would begin with TALLYHOOK_, and an unknown one stops start-up.
enableServiceLinks: false
securityContext:
  runAsNonRoot: true
  seccompProfile: {type: RuntimeDefault}
  {{- if $root.Values.fixedUserIDs }}
  runAsUser: {{ index . 2 }}
  runAsGroup: {{ index . 2 }}
  fsGroup: {{ index . 2 }}
  fsGroupChangePolicy: OnRootMismatch
  {{- end }}
{{- with $root.Values.imagePullSecrets }}
imagePullSecrets: {{ toJson . }}
{{- end }}
{{- range $field, $value := pick (get $root.Values $component | default dict) "nodeSelector" "tolerations" "affinity" }}
{{- if $value }}
{{ $field }}: {{ toJson $value }}
{{- end }}
{{- end }}
topologySpreadConstraints:
  {{- range list "kubernetes.io/hostname" "topology.kubernetes.io/zone" }}
  - topologyKey: {{ . }}
    maxSkew: 1
    whenUnsatisfiable: ScheduleAnyway
    labelSelector:
      matchLabels:
        {{- include "tallyhook.selector" (list $root $component) | nindent 8 }}
  {{- end }}
{{- end }}

{{- define "tallyhook.containerSecurity" -}}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}
{{- end }}

{{/* Takes a port, and the paths for start-up, liveness and readiness. An empty path leaves out the liveness probe. */}}
{{- define "tallyhook.probes" -}}
# A migration, or the recovery of a full volume, may take minutes.
startupProbe:
  httpGet: {port: {{ index . 0 }}, path: {{ index . 1 | quote }}}
  periodSeconds: 2
  timeoutSeconds: 2
  failureThreshold: 300
{{- if index . 2 }}
livenessProbe:
  httpGet: {port: {{ index . 0 }}, path: {{ index . 2 | quote }}}
  timeoutSeconds: 5
  failureThreshold: 6
{{- end }}
readinessProbe:
  httpGet: {port: {{ index . 0 }}, path: {{ index . 3 | quote }}}
  periodSeconds: 5
  timeoutSeconds: 3
{{- end }}

{{/* Its labels cannot change once it exists, so it has none of its own. */}}
{{- define "tallyhook.dataVolume" -}}
volumeClaimTemplates:
  - metadata:
      name: data
    spec:
      accessModes: [ReadWriteOnce]
      {{- with .className }}
      storageClassName: {{ quote . }}
      {{- end }}
      resources:
        requests: {storage: {{ .size }}}
{{- end }}

{{- /* Takes the root context and then components. */}}
{{- define "tallyhook.peers" -}}
- podSelector:
    matchLabels:
      {{- include "tallyhook.selector" (list (first .)) | nindent 6 }}
    matchExpressions:
      - {key: app.kubernetes.io/component, operator: In, values: {{ rest . | toJson }}}
{{- end }}

{{- $policy := .Values.networkPolicy }}
{{- if $policy.enabled }}
{{- $components := list "ingest" "enricher" "sink" "console" }}
{{- if include "tallyhook.bundlesNATS" . }}{{ $components = append $components "nats" }}{{ end }}
{{- if include "tallyhook.bundlesClickHouse" . }}{{ $components = append $components "clickhouse" }}{{ end }}
{{- range $component := $components }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "tallyhook.metadata" (list $ $component) | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "tallyhook.selector" (list $ $component) | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    {{- if eq $component "nats" }}
    - ports: [{port: 4222}]
      from:
        {{- include "tallyhook.peers" (list $ "ingest" "enricher" "sink" "console") | nindent 8 }}
    - ports: [{port: 6222}]
      from:
        {{- include "tallyhook.peers" (list $ "nats") | nindent 8 }}
    - ports: [{port: 8222}]
      from:
        {{- include "tallyhook.peers" (list $ "console") | nindent 8 }}
    {{- else if eq $component "clickhouse" }}
    - ports: [{port: 9000}, {port: 8123}]
      from:
        {{- include "tallyhook.peers" (list $ "enricher" "sink" "console") | nindent 8 }}
        {{- with $policy.clickhouseFrom }}{{ toYaml . | nindent 8 }}{{ end }}
    {{- else }}
    - ports: [{port: 9090}]
      {{- with $policy.metricsFrom }}
      from: {{ toJson . }}
      {{- end }}
    {{- end }}
    {{- if eq $component "ingest" }}
    - ports: [{port: 8080}]
      {{- with $policy.ingestFrom }}
      from:
        {{- include "tallyhook.peers" (list $ "test") | nindent 8 }}
        {{- toYaml . | nindent 8 }}
      {{- end }}
    {{- else if eq $component "console" }}
    - ports: [{port: 8081}]
      from:
        {{- include "tallyhook.peers" (list $ "test") | nindent 8 }}
        {{- with $policy.consoleFrom }}{{ toYaml . | nindent 8 }}{{ end }}
    {{- end }}
{{- end }}
{{- end }}

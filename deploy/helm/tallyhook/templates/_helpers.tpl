{{/* Templates that take a list take the root context and then a component, such as "ingest". */}}

{{/* It leaves room for the longest suffix, and for the hash that a StatefulSet adds to its pods' labels. */}}
{{- define "tallyhook.name" -}}
{{- $name := ternary .Release.Name (printf "%s-tallyhook" .Release.Name) (contains "tallyhook" .Release.Name) -}}
{{- if gt (len $name) 41 -}}
{{ trunc 24 .Release.Name | trimAll "-." }}-{{ sha256sum .Release.Name | trunc 6 }}-tallyhook
{{- else -}}
{{ $name }}
{{- end -}}
{{- end }}

{{- define "tallyhook.selector" -}}
app.kubernetes.io/name: tallyhook
app.kubernetes.io/instance: {{ (first .).Release.Name | quote }}
{{- with rest . }}
app.kubernetes.io/component: {{ first . }}
{{- end }}
{{- end }}

{{- define "tallyhook.labels" -}}
{{ include "tallyhook.selector" . }}
app.kubernetes.io/managed-by: {{ (first .).Release.Service }}
{{- end }}

{{- define "tallyhook.metadata" -}}
name: {{ include "tallyhook.name" (first .) }}-{{ last . }}
namespace: {{ (first .).Release.Namespace | quote }}
labels:
  {{- include "tallyhook.labels" . | nindent 2 }}
{{- end }}

{{- define "tallyhook.image" -}}
image: {{ printf "%s:%s" .Values.image.repository (.Values.image.tag | default .Chart.AppVersion) | quote }}
imagePullPolicy: {{ .Values.image.pullPolicy }}
{{- end }}

{{- define "tallyhook.bundlesNATS" -}}
{{ if not (or .Values.externalNATS.url .Values.externalNATS.existingSecret) }}true{{ end }}
{{- end }}

{{- define "tallyhook.bundlesClickHouse" -}}
{{ if not (or .Values.externalClickHouse.url .Values.externalClickHouse.existingSecret) }}true{{ end }}
{{- end }}

{{- define "tallyhook.passwordsSecret" -}}
{{ .Values.passwords.existingSecret | default (printf "%s-passwords" (include "tallyhook.name" .)) }}
{{- end }}

{{/* Takes a variable, a Secret and a key. */}}
{{- define "tallyhook.fromSecret" -}}
- name: {{ index . 0 }}
  valueFrom:
    secretKeyRef: {name: {{ index . 1 | quote }}, key: {{ index . 2 }}}
{{- end }}

{{/* Takes the root context, a scheme and a port. */}}
{{- define "tallyhook.natsURLs" -}}
{{- $root := index . 0 -}}
{{- $service := printf "%s-nats" (include "tallyhook.name" $root) -}}
{{- range $node := until (int $root.Values.nats.replicas) -}}
{{ if $node }},{{ end }}{{ index $ 1 }}{{ $service }}-{{ $node }}.{{ $service }}:{{ index $ 2 }}
{{- end -}}
{{- end }}

{{- define "tallyhook.mebibytes" -}}
{{ mul (regexFind "[0-9]+" . | atoi) (get (dict "Mi" 1 "Gi" 1024 "Ti" 1048576) (regexFind "[A-Z]i" .)) }}
{{- end }}

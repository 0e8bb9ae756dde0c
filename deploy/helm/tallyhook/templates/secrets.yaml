{{- if not .Values.passwords.existingSecret }}
{{- $earlier := (lookup "v1" "Secret" .Release.Namespace (include "tallyhook.passwordsSecret" .)).data | default dict }}
---
apiVersion: v1
kind: Secret
metadata:
  {{- include "tallyhook.metadata" (list . "passwords") | nindent 2 }}
  annotations:
    # The volumes outlive the release, and BI tools know the reader's password.
    helm.sh/resource-policy: keep
data:
  {{- range list "console-token" "nats" "clickhouse" "clickhouse-reader" }}
  {{ . }}: {{ get $earlier . | default (randAlphaNum 40 | b64enc) | quote }}
  {{- end }}
{{- end }}

{{- $secrets := dict "providers" .Values.secrets }}
{{- with .Values.externalNATS.url }}
  {{- $_ := set $secrets "external-nats" (dict "url" .) }}
{{- end }}
{{- with .Values.externalClickHouse.url }}
  {{- $_ := set $secrets "external-clickhouse" (dict "url" . "reader-url" $.Values.externalClickHouse.readerURL) }}
{{- end }}
{{- range $suffix, $data := $secrets }}
{{- if $data }}
---
apiVersion: v1
kind: Secret
metadata:
  {{- include "tallyhook.metadata" (list $ $suffix) | nindent 2 }}
data:
  {{- range $key, $value := $data }}
  {{ $key }}: {{ b64enc $value | quote }}
  {{- end }}
{{- end }}
{{- end }}

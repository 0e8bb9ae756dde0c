{{/* The variables and files of the roles. */}}

{{- define "tallyhook.natsEnv" -}}
{{- if include "tallyhook.bundlesNATS" . -}}
{{ include "tallyhook.fromSecret" (list "NATS_PASSWORD" (include "tallyhook.passwordsSecret" .) "nats") }}
- name: TALLYHOOK_NATS_URL
  value: {{ include "tallyhook.natsURLs" (list . "nats://tallyhook:$(NATS_PASSWORD)@" 4222) | quote }}
{{- else -}}
{{- $external := .Values.externalNATS -}}
{{ include "tallyhook.fromSecret" (list "TALLYHOOK_NATS_URL" ($external.existingSecret | default (printf "%s-external-nats" (include "tallyhook.name" .))) "url") }}
{{- if $external.credsSecret }}
- {name: TALLYHOOK_NATS_CREDS_FILE, value: /etc/tallyhook/nats-creds/nats.creds}
{{- end }}
{{- if $external.caSecret }}
- {name: TALLYHOOK_NATS_CA_FILE, value: /etc/tallyhook/nats-ca/ca.crt}
{{- end }}
{{- end }}
{{- end }}

{{- define "tallyhook.clickHouseEnv" -}}
{{- $root := first . -}}
{{- $name := include "tallyhook.name" $root -}}
{{- $reads := eq (last .) "console" -}}
{{- if include "tallyhook.bundlesClickHouse" $root -}}
{{- $passwords := include "tallyhook.passwordsSecret" $root -}}
{{ include "tallyhook.fromSecret" (list "WRITER_PASSWORD" $passwords "clickhouse") }}
- name: TALLYHOOK_CLICKHOUSE_URL
  value: clickhouse://tallyhook:$(WRITER_PASSWORD)@{{ $name }}-clickhouse:9000
{{- if $reads }}
{{ include "tallyhook.fromSecret" (list "READER_PASSWORD" $passwords "clickhouse-reader") }}
- name: TALLYHOOK_CLICKHOUSE_READER_URL
  value: clickhouse://tallyhook_reader:$(READER_PASSWORD)@{{ $name }}-clickhouse:9000
{{- end }}
{{- else -}}
{{- $external := $root.Values.externalClickHouse -}}
{{- $secret := $external.existingSecret | default (printf "%s-external-clickhouse" $name) -}}
{{ include "tallyhook.fromSecret" (list "TALLYHOOK_CLICKHOUSE_URL" $secret "url") }}
{{- if $reads }}
{{ include "tallyhook.fromSecret" (list "TALLYHOOK_CLICKHOUSE_READER_URL" $secret "reader-url") }}
{{- end }}
{{- with $external.cluster }}
- {name: TALLYHOOK_CLICKHOUSE_CLUSTER, value: {{ quote . }}}
{{- end }}
{{- if $external.caSecret }}
- {name: TALLYHOOK_CLICKHOUSE_CA_FILE, value: /etc/tallyhook/clickhouse-ca/ca.crt}
{{- end }}
{{- end }}
{{- end }}

{{/* The settings that `settings`, and then a role's own, may override. */}}
{{- define "tallyhook.settingsEnv" -}}
{{- $root := first . -}}
{{- $role := last . -}}
{{- $values := $root.Values -}}
{{- $settings := dict "TALLYHOOK_LOG_FORMAT" "json" -}}
{{- if and $values.ingress.enabled (eq $role "ingest") }}
  {{- $_ := set $settings "TALLYHOOK_PUBLIC_URL" (printf "https://%s" $values.ingress.host) }}
{{- end }}
{{- range $overrides := list $values.settings (get $values $role).settings }}
  {{- range $variable, $value := $overrides }}{{ $_ := set $settings $variable $value }}{{ end }}
{{- end }}
{{- /* Each role but the sink is given the whole Secret of the providers. This blanks what the role does not read. */}}
{{- if eq $role "ingest" }}
  {{- range list "UBER_CLIENT_ID" "UBER_CLIENT_SECRET" "ULTRAPAY_PUBLIC_KEY" "ULTRAPAY_SECRET_KEY" }}{{ $_ := set $settings (print "TALLYHOOK_" .) "" }}{{ end }}
{{- else if ne $role "sink" }}
  {{- range list "UBER_SIGNING_KEYS" "ULTRAPAY_URL_TOKENS" }}{{ $_ := set $settings (print "TALLYHOOK_" .) "" }}{{ end }}
{{- end }}
{{- if has $role (list "ingest" "enricher") }}
  {{- range list "CONSOLE_VIEWER_TOKENS" "CONSOLE_FINANCE_TOKENS" "CONSOLE_ADMIN_TOKENS" "OIDC_CLIENT_SECRET" "UBER_SFTP_KEY" "NOTIFY_WEBHOOK_URLS" "NOTIFY_SMTP_URL" }}
    {{- $_ := set $settings (print "TALLYHOOK_" .) "" }}
  {{- end }}
{{- end }}
{{- range $variable, $value := $settings }}
{{- /* toJson keeps a large number out of exponent form, and $$ is how Kubernetes spells $. */}}
- {name: {{ $variable }}, value: {{ ternary $value (toJson $value) (kindIs "string" $value) | toString | replace "$" "$$" | quote }}}
{{- end }}
{{- end }}

{{- define "tallyhook.roleEnv" -}}
{{- $root := first . -}}
{{- $role := last . -}}
{{- $values := $root.Values -}}
- {name: TALLYHOOK_METRICS_LISTEN, value: "0.0.0.0:9090"}
- {name: TALLYHOOK_STREAM_MAX_BYTES, value: {{ $values.streams.size }}B}
{{- with $values.streams.replicas }}
- {name: TALLYHOOK_STREAM_REPLICAS, value: {{ quote . }}}
{{- end }}
{{ include "tallyhook.natsEnv" $root }}
{{- if eq $role "ingest" }}
- {name: TALLYHOOK_LISTEN, value: "0.0.0.0:8080"}
{{- with keys $values.uberPay.publicKeys | sortAlpha }}
- name: TALLYHOOK_UBERPAY_PUBLIC_KEY_FILES
  value: /etc/tallyhook/uberpay/{{ join ",/etc/tallyhook/uberpay/" . }}
{{- end }}
{{- else }}
{{ include "tallyhook.clickHouseEnv" . }}
{{- end }}
{{- if eq $role "console" }}
{{- $service := printf "%s-console" (include "tallyhook.name" $root) }}
{{- $qualified := printf "%s.%s" $service $root.Release.Namespace }}
- {name: TALLYHOOK_CONSOLE_LISTEN, value: "0.0.0.0:8081"}
- name: TALLYHOOK_CONSOLE_HOSTS
  value: {{ concat (list $service $qualified (print $qualified ".svc") (print $qualified ".svc.cluster.local")) $values.console.hosts | join "," | quote }}
{{ include "tallyhook.fromSecret" (list "TALLYHOOK_CONSOLE_TOKEN" (include "tallyhook.passwordsSecret" $root) "console-token") }}
{{- if $values.notifications.rules }}
- {name: TALLYHOOK_NOTIFY_RULES_DIR, value: /etc/tallyhook/rules}
{{- end }}
{{- if include "tallyhook.bundlesNATS" $root }}
- {name: TALLYHOOK_NATS_MONITOR_URL, value: {{ include "tallyhook.natsURLs" (list $root "http://" 8222) | quote }}}
{{- else if $values.externalNATS.monitorURLs }}
- {name: TALLYHOOK_NATS_MONITOR_URL, value: {{ join "," $values.externalNATS.monitorURLs | quote }}}
{{- end }}
{{- end }}
{{- include "tallyhook.settingsEnv" . }}
{{- end }}

{{/* A role's volumes by name. Each is mounted under /etc/tallyhook, except tmp. */}}
{{- define "tallyhook.roleVolumes" -}}
{{- $root := first . -}}
{{- $role := last . -}}
{{- $values := $root.Values -}}
{{- with $values.externalNATS.credsSecret }}
nats-creds: {secret: {secretName: {{ quote . }}, items: [{key: nats.creds, path: nats.creds}]}}
{{- end }}
{{- with $values.externalNATS.caSecret }}
nats-ca: {secret: {secretName: {{ quote . }}, items: [{key: ca.crt, path: ca.crt}]}}
{{- end }}
{{- if and (ne $role "ingest") $values.externalClickHouse.caSecret }}
clickhouse-ca: {secret: {secretName: {{ quote $values.externalClickHouse.caSecret }}, items: [{key: ca.crt, path: ca.crt}]}}
{{- end }}
{{- if and (eq $role "ingest") $values.uberPay.publicKeys }}
uberpay: {configMap: {name: {{ include "tallyhook.name" $root }}-uberpay}}
{{- end }}
{{- if and (eq $role "console") $values.notifications.rules }}
rules: {configMap: {name: {{ include "tallyhook.name" $root }}-rules}}
{{- end }}
{{- if eq $role "console" }}
tmp: {emptyDir: {sizeLimit: {{ $values.console.temporarySize }}}}
{{- end }}
{{- end }}

{{- define "tallyhook.volumeMounts" -}}
{{- with . -}}
volumeMounts:
  {{- range $volume, $_ := . }}
  {{- if eq $volume "tmp" }}
  - {name: tmp, mountPath: /tmp}
  {{- else }}
  - {name: {{ $volume }}, mountPath: /etc/tallyhook/{{ $volume }}, readOnly: true}
  {{- end }}
  {{- end }}
{{- end }}
{{- end }}

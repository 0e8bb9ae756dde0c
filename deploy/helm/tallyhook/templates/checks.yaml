{{- /* Rules over several values, which the schema cannot explain. This file renders nothing. */}}
{{- $values := .Values }}

{{- $sources := pick $values.secrets "TALLYHOOK_UBER_SIGNING_KEYS" "TALLYHOOK_ULTRAPAY_URL_TOKENS" }}
{{- if not (or $sources $values.existingSecret $values.uberPay.publicKeys) }}
  {{- fail "no source is on: set existingSecret, secrets.TALLYHOOK_UBER_SIGNING_KEYS, secrets.TALLYHOOK_ULTRAPAY_URL_TOKENS or uberPay.publicKeys" }}
{{- end }}
{{- if and $values.existingSecret $values.secrets }}
  {{- fail "set existingSecret or secrets, not both" }}
{{- end }}
{{- if and $values.ingress.enabled (not $values.ingress.host) }}
  {{- fail "ingress.enabled needs ingress.host" }}
{{- end }}

{{- range $role := list "ingest" "enricher" "sink" "console" }}
  {{- $given := keys $values.secrets }}
  {{- range include "tallyhook.roleEnv" (list $ $role) | fromYamlArray }}
    {{- if and (has .name $given) (ne (toString .value) "") }}
      {{- fail (printf "%s is set twice for %s: by secrets or settings, and by another value of the chart" .name $role) }}
    {{- end }}
    {{- $given = append $given .name }}
  {{- end }}
  {{- with (get $values $role).autoscaling }}
    {{- if gt (int .minReplicas) (int .maxReplicas) }}
      {{- fail (printf "%s.autoscaling.minReplicas is above maxReplicas" $role) }}
    {{- end }}
  {{- end }}
{{- end }}

{{- range $server := list "externalNATS" "externalClickHouse" }}
  {{- $external := get $values $server }}
  {{- if and $external.url $external.existingSecret }}
    {{- fail (printf "set %s.url or %s.existingSecret, not both" $server $server) }}
  {{- end }}
  {{- if and (not (or $external.url $external.existingSecret)) (values $external | compact) }}
    {{- fail (printf "%s needs url or existingSecret" $server) }}
  {{- end }}
{{- end }}
{{- if ne (empty $values.externalClickHouse.url) (empty $values.externalClickHouse.readerURL) }}
  {{- fail "externalClickHouse.url and externalClickHouse.readerURL go together" }}
{{- end }}

{{- if include "tallyhook.bundlesNATS" . }}
  {{- if gt (int $values.streams.replicas) (int $values.nats.replicas) }}
    {{- fail "streams.replicas is above nats.replicas" }}
  {{- end }}
  {{- if lt (include "tallyhook.mebibytes" $values.nats.storage.size | atoi) (mul 4 (include "tallyhook.mebibytes" $values.streams.size)) }}
    {{- fail "nats.storage.size must be at least four times streams.size: three streams, and room for the rest" }}
  {{- end }}
  {{- $earlier := lookup "v1" "ConfigMap" .Release.Namespace (printf "%s-nats" (include "tallyhook.name" .)) }}
  {{- if and $earlier (ne (contains "cluster {" (get $earlier.data "nats.conf")) (gt (int $values.nats.replicas) 1)) }}
    {{- fail "nats.replicas cannot change: streams do not carry over between a single server and a cluster, and the refund ledger is one of them. To start afresh, uninstall, then delete the volumes and the ConfigMap of NATS" }}
  {{- end }}
{{- end }}

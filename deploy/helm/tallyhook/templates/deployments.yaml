{{- range $role := list "ingest" "enricher" "sink" "console" }}
{{- $this := list $ $role }}
{{- $values := get $.Values $role }}
{{- $port := get (dict "ingest" 8080 "console" 8081) $role }}
{{- $volumes := include "tallyhook.roleVolumes" $this | fromYaml }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "tallyhook.metadata" $this | nindent 2 }}
spec:
  {{- if not $values.autoscaling.enabled }}
  replicas: {{ $values.replicas }}
  {{- end }}
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  selector:
    matchLabels:
      {{- include "tallyhook.selector" $this | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "tallyhook.labels" $this | nindent 8 }}
      annotations:
        checksum/secrets: {{ pick $.Values "secrets" "uberPay" "notifications" "externalNATS" "externalClickHouse" | toJson | sha256sum | quote }}
        {{- with $values.podAnnotations }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
    spec:
      {{- include "tallyhook.pod" (list $ $role 65532) | nindent 6 }}
      # A role drains for up to 15 seconds, after preStop.
      terminationGracePeriodSeconds: 40
      {{- if has $role (list "enricher" "console") }}
      # The sink migrates by itself, and ingest needs no schema. A hook could not do this: on a first
      # install, it would run before the bundled ClickHouse exists or, with --wait, after the pods that need it.
      initContainers:
        - name: migrate
          {{- include "tallyhook.image" $ | nindent 10 }}
          args: [migrate]
          env:
            {{- include "tallyhook.clickHouseEnv" (list $ "migrate") | nindent 12 }}
            {{- include "tallyhook.settingsEnv" $this | indent 12 }}
          resources: {{ toJson $values.resources }}
          {{- include "tallyhook.containerSecurity" $ | nindent 10 }}
          {{- include "tallyhook.volumeMounts" (pick $volumes "clickhouse-ca") | nindent 10 }}
      {{- end }}
      containers:
        - name: {{ $role }}
          {{- include "tallyhook.image" $ | nindent 10 }}
          args: [{{ $role }}]
          {{- if and (ne $role "sink") (or $.Values.existingSecret $.Values.secrets) }}
          envFrom:
            - secretRef:
                name: {{ $.Values.existingSecret | default (printf "%s-providers" (include "tallyhook.name" $)) | quote }}
          {{- end }}
          env:
            {{- include "tallyhook.roleEnv" $this | nindent 12 }}
          ports:
            - {name: metrics, containerPort: 9090}
            {{- if $port }}
            - {name: http, containerPort: {{ $port }}}
          # Requests still arrive until every proxy has dropped the pod.
          lifecycle:
            preStop:
              sleep: {seconds: 10}
            {{- end }}
          {{- include "tallyhook.probes" (list "metrics" "/healthz" "/healthz" "/readyz") | nindent 10 }}
          resources: {{ toJson $values.resources }}
          {{- include "tallyhook.containerSecurity" $ | nindent 10 }}
          {{- include "tallyhook.volumeMounts" $volumes | nindent 10 }}
      {{- with $volumes }}
      volumes:
        {{- range $name, $source := . }}
        - {{ set $source "name" $name | toJson }}
        {{- end }}
      {{- end }}
{{- end }}

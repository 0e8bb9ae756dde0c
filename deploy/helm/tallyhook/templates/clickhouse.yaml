{{- if include "tallyhook.bundlesClickHouse" . }}
{{- $this := list . "clickhouse" }}
{{- $name := printf "%s-clickhouse" (include "tallyhook.name" .) }}
{{- $files := (.Files.Glob "files/clickhouse/*.xml").AsConfig }}
{{- $passwords := include "tallyhook.passwordsSecret" . }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "tallyhook.metadata" $this | nindent 2 }}
data:
  {{- $files | nindent 2 }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "tallyhook.metadata" $this | nindent 2 }}
spec:
  selector:
    {{- include "tallyhook.selector" $this | nindent 4 }}
  ports:
    - {name: native, port: 9000, targetPort: native}
    - {name: http, port: 8123, targetPort: http}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  {{- include "tallyhook.metadata" $this | nindent 2 }}
spec:
  serviceName: {{ $name }}
  # The tables are not replicated.
  replicas: 1
  selector:
    matchLabels:
      {{- include "tallyhook.selector" $this | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "tallyhook.labels" $this | nindent 8 }}
      annotations:
        checksum/config: {{ sha256sum $files | quote }}
        {{- with .Values.clickhouse.podAnnotations }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
    spec:
      {{- include "tallyhook.pod" (list . "clickhouse" 101) | nindent 6 }}
      terminationGracePeriodSeconds: 60
      containers:
        - name: clickhouse
          image: {{ quote .Values.clickhouse.image }}
          # The image's own entry point would write users into the configuration.
          command: [clickhouse, server, --config-file, /etc/tallyhook/config.xml]
          env:
            - {name: CLICKHOUSE_WATCHDOG_ENABLE, value: "0"}
            {{- include "tallyhook.fromSecret" (list "WRITER_PASSWORD" $passwords "clickhouse") | nindent 12 }}
            {{- include "tallyhook.fromSecret" (list "READER_PASSWORD" $passwords "clickhouse-reader") | nindent 12 }}
          ports:
            - {name: native, containerPort: 9000}
            - {name: http, containerPort: 8123}
          {{- include "tallyhook.probes" (list "http" "/ping" "/ping" "/ping") | nindent 10 }}
          resources: {{ toJson .Values.clickhouse.resources }}
          {{- include "tallyhook.containerSecurity" . | nindent 10 }}
          volumeMounts:
            - {name: config, mountPath: /etc/tallyhook, readOnly: true}
            - {name: data, mountPath: /var/lib/clickhouse}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: config, configMap: {name: {{ $name }}}}
        - {name: tmp, emptyDir: {}}
  {{- include "tallyhook.dataVolume" .Values.clickhouse.storage | nindent 2 }}
{{- end }}

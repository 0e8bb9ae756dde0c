{{- define "tallyhook.natsConfig" -}}
{{ .Files.Get "files/nats.conf" }}
server_name: $POD_NAME
{{- if gt (int .Values.nats.replicas) 1 }}

cluster {
  name: tallyhook
  listen: "0.0.0.0:6222"
  routes: $NATS_ROUTES
  # Clients know each node by name. The address of a pod is soon another's.
  no_advertise: true
  authorization {
    user: tallyhook
    password: $NATS_QUOTED_PASSWORD
  }
}

# A node that is told to stop hands over its streams, and then closes its clients one by one.
lame_duck_grace_period: 2s
lame_duck_duration: 30s
{{- end }}
{{- end }}

{{- if include "tallyhook.bundlesNATS" . }}
{{- $this := list . "nats" }}
{{- $name := printf "%s-nats" (include "tallyhook.name" .) }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "tallyhook.metadata" $this | nindent 2 }}
  annotations:
    # It records whether the volumes, which outlive the release, are those of a cluster.
    helm.sh/resource-policy: keep
data:
  nats.conf: |
    {{- include "tallyhook.natsConfig" . | nindent 4 }}
  nats-probe.sh: |
    {{- .Files.Get "files/nats-probe.sh" | nindent 4 }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "tallyhook.metadata" $this | nindent 2 }}
spec:
  clusterIP: None
  # No node of a cluster gets ready before it has found the others.
  publishNotReadyAddresses: true
  selector:
    {{- include "tallyhook.selector" $this | nindent 4 }}
  ports:
    - {name: client, port: 4222, targetPort: client}
    - {name: cluster, port: 6222, targetPort: cluster}
    - {name: monitor, port: 8222, targetPort: monitor}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  {{- include "tallyhook.metadata" $this | nindent 2 }}
spec:
  serviceName: {{ $name }}
  replicas: {{ .Values.nats.replicas }}
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      {{- include "tallyhook.selector" $this | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "tallyhook.labels" $this | nindent 8 }}
      annotations:
        checksum/config: {{ include "tallyhook.natsConfig" . | sha256sum | quote }}
        {{- with .Values.nats.podAnnotations }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
    spec:
      {{- include "tallyhook.pod" (list . "nats" 1000) | nindent 6 }}
      terminationGracePeriodSeconds: 60
      containers:
        - name: nats
          image: {{ quote .Values.nats.image }}
          command: [nats-server, --config, /etc/nats/nats.conf]
          env:
            - name: POD_NAME
              valueFrom:
                fieldRef: {fieldPath: metadata.name}
            {{- include "tallyhook.fromSecret" (list "NATS_PASSWORD" (include "tallyhook.passwordsSecret" .) "nats") | nindent 12 }}
            - {name: NATS_QUOTED_PASSWORD, value: '"$(NATS_PASSWORD)"'}
            {{- if gt (int .Values.nats.replicas) 1 }}
            - name: NATS_ROUTES
              value: {{ include "tallyhook.natsURLs" (list . "nats://tallyhook:$(NATS_PASSWORD)@" 6222) | splitList "," | toJson | quote }}
            {{- end }}
            {{- with dig "limits" "memory" "" .Values.nats.resources | toString | regexFind "^[0-9]+[MGT]i$" }}
            # Go does not know the container's limit.
            - {name: GOMEMLIMIT, value: {{ div (mul 4 (include "tallyhook.mebibytes" .)) 5 }}MiB}
            {{- end }}
          ports:
            - {name: client, containerPort: 4222}
            - {name: cluster, containerPort: 6222}
            - {name: monitor, containerPort: 8222}
          {{- /* A node must have caught up before a rollout goes on, but a lost quorum is no reason to restart it. */}}
          {{- include "tallyhook.probes" (list "monitor" "/healthz" "" "/healthz?js-server-only=true") | nindent 10 }}
          {{- $clustered := gt (int .Values.nats.replicas) 1 }}
          livenessProbe:
            exec:
              command: [sh, /etc/nats/nats-probe.sh, /data, "http://127.0.0.1:8222/healthz{{ if $clustered }}?js-enabled-only=true{{ end }}"]
            periodSeconds: 3
            timeoutSeconds: 5
            failureThreshold: 4
          {{- /* A single node has nobody to hand over to, so it stops at once. */}}
          {{- if $clustered }}
          lifecycle:
            preStop:
              exec:
                command: [nats-server, --signal, ldm=1]
          {{- end }}
          resources: {{ toJson .Values.nats.resources }}
          {{- include "tallyhook.containerSecurity" . | nindent 10 }}
          volumeMounts:
            - {name: config, mountPath: /etc/nats, readOnly: true}
            - {name: data, mountPath: /data}
      volumes:
        - {name: config, configMap: {name: {{ $name }}}}
  {{- include "tallyhook.dataVolume" .Values.nats.storage | nindent 2 }}
{{- end }}

{{- range $role, $port := dict "ingest" 8080 "console" 8081 }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "tallyhook.metadata" (list $ $role) | nindent 2 }}
spec:
  selector:
    {{- include "tallyhook.selector" (list $ $role) | nindent 4 }}
  ports:
    - {name: http, port: {{ $port }}, targetPort: http}
{{- end }}
{{- range $role := list "ingest" "enricher" "sink" "console" }}
---
apiVersion: v1
kind: Service
metadata:
  name: {{ include "tallyhook.name" $ }}-{{ $role }}-metrics
  namespace: {{ $.Release.Namespace | quote }}
  labels:
    {{- include "tallyhook.labels" (list $ $role) | nindent 4 }}
spec:
  clusterIP: None
  # A role that is not ready is the one whose metrics matter.
  publishNotReadyAddresses: true
  selector:
    {{- include "tallyhook.selector" (list $ $role) | nindent 4 }}
  ports:
    - {name: metrics, port: 9090, targetPort: metrics}
{{- end }}

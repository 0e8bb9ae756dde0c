{{- if .Values.disruptionBudgets.enabled }}
{{- $components := list "ingest" "enricher" "sink" "console" }}
{{- if include "tallyhook.bundlesNATS" . }}{{ $components = append $components "nats" }}{{ end }}
{{- range $components }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "tallyhook.metadata" (list $ .) | nindent 2 }}
spec:
  # Unlike minAvailable, this lets a node be drained that holds the only replica.
  maxUnavailable: 1
  selector:
    matchLabels:
      {{- include "tallyhook.selector" (list $ .) | nindent 6 }}
{{- end }}
{{- end }}

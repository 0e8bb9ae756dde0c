{{- with .Values.notifications.rules }}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "tallyhook.metadata" (list $ "rules") | nindent 2 }}
data: {{ toJson . }}
{{- end }}

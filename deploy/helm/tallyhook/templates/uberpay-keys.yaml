{{- with .Values.uberPay.publicKeys }}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "tallyhook.metadata" (list $ "uberpay") | nindent 2 }}
data:
  {{- toYaml . | nindent 2 }}
{{- end }}

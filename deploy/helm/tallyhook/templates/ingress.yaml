{{- with .Values.ingress }}
{{- if .enabled }}
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  {{- include "tallyhook.metadata" (list $ "ingest") | nindent 2 }}
  {{- with .annotations }}
  annotations: {{ toJson . }}
  {{- end }}
spec:
  {{- with .className }}
  ingressClassName: {{ quote . }}
  {{- end }}
  {{- if .tlsSecret }}
  tls:
    - {hosts: [{{ quote .host }}], secretName: {{ quote .tlsSecret }}}
  {{- end }}
  rules:
    - host: {{ quote .host }}
      http:
        paths:
          {{- /* Prefix also lets a URL with a final slash through. */}}
          {{- range $path := list "/webhooks/uber" "/webhooks/ultrapay" "/v1/payments/refund" "/v1/payments/find-transaction" }}
          - path: {{ $path }}
            pathType: Prefix
            backend:
              service:
                name: {{ include "tallyhook.name" $ }}-ingest
                port: {name: http}
          {{- end }}
{{- end }}
{{- end }}

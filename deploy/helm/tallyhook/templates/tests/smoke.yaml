{{- $name := include "tallyhook.name" . }}
{{- $checks := dict
  "ingest" (list "healthcheck" (printf "http://%s-ingest:8080" $name))
  "views" (list "query" "--console-url" (printf "http://%s-console:8081" $name) "SELECT source, state, count() AS events FROM deliveries GROUP BY ALL ORDER BY ALL")
}}
{{- /* Both only read: a test event would stay in the books. A pod each, as `helm test --logs` wants. */}}
{{- range $check, $args := $checks }}
---
apiVersion: v1
kind: Pod
metadata:
  name: {{ $name }}-test-{{ $check }}
  namespace: {{ $.Release.Namespace | quote }}
  labels:
    {{- include "tallyhook.labels" (list $ "test") | nindent 4 }}
  annotations:
    helm.sh/hook: test
    helm.sh/hook-delete-policy: before-hook-creation
spec:
  {{- include "tallyhook.pod" (list $ "test" 65532) | nindent 2 }}
  restartPolicy: Never
  containers:
    - name: test
      {{- include "tallyhook.image" $ | nindent 6 }}
      args: {{ toJson $args }}
      {{- if eq $check "views" }}
      env:
        {{- include "tallyhook.fromSecret" (list "TALLYHOOK_CONSOLE_TOKEN" (include "tallyhook.passwordsSecret" $) "console-token") | nindent 8 }}
      {{- end }}
      resources:
        requests: {cpu: 10m, memory: 32Mi}
        limits: {memory: 128Mi}
      {{- include "tallyhook.containerSecurity" $ | nindent 6 }}
{{- end }}

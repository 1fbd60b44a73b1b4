{{- $config := mergeOverwrite (deepCopy .Values.config) (dict "server" (dict "listen" ":8088")) }}
{{- if $config.standby }}
{{- $_ := set $config.standby "address" (printf "http://${POD_NAME}.%s-instances.%s.svc:8088" .Release.Name .Release.Namespace) }}
{{- end }}
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ .Release.Name }}
  labels: {{- include "statuspage.labels" . | nindent 4 }}
data:
  config.yaml: | {{- toYaml $config | nindent 4 }}
---
apiVersion: v1
kind: Secret
metadata:
  name: {{ .Release.Name }}-variables
  labels: {{- include "statuspage.labels" . | nindent 4 }}
data:
  {{- range $name, $value := .Values.secrets }}
  {{- if not (kindIs "string" $value) }}{{ fail (printf "secrets.%s must be text. Put it in quotes, or use --set-string." $name) }}{{ end }}
  {{ $name | quote }}: {{ b64enc $value | quote }}
  {{- end }}

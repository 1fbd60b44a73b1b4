{{- define "statuspage.labels" -}}
app.kubernetes.io/name: statuspage
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "statuspage.replicas" -}}
{{- $default := ternary 2 1 (not (empty .Values.config.standby)) -}}
{{- $replicas := ternary $default .Values.replicas (kindIs "invalid" .Values.replicas) | int -}}
{{- if and (gt $replicas 1) (not .Values.config.standby) -}}
{{- fail "More than one replica needs config.standby. Without it, each would check and alert by itself." -}}
{{- end -}}
{{ $replicas }}
{{- end }}

apiVersion: v1
kind: Service
metadata:
  name: {{ .Release.Name }}
  labels: {{- include "statuspage.labels" . | nindent 4 }}
spec:
  selector: {{- include "statuspage.labels" . | nindent 4 }}
  ports: [{ name: http, port: 80, targetPort: http }]
---
# Gives each instance its own name, also before it is ready.
apiVersion: v1
kind: Service
metadata:
  name: {{ .Release.Name }}-instances
  labels: {{- include "statuspage.labels" . | nindent 4 }}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {{- include "statuspage.labels" . | nindent 4 }}
  ports: [{ name: http, port: 8088, targetPort: http }]
{{- if gt (include "statuspage.replicas" . | int) 1 }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: {{ .Release.Name }}
  labels: {{- include "statuspage.labels" . | nindent 4 }}
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {{- include "statuspage.labels" . | nindent 6 }}
{{- end }}

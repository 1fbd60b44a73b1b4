apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: {{ .Release.Name }}
  labels: {{- include "statuspage.labels" . | nindent 4 }}
spec:
  serviceName: {{ .Release.Name }}-instances
  replicas: {{ include "statuspage.replicas" . }}
  selector:
    matchLabels: {{- include "statuspage.labels" . | nindent 6 }}
  template:
    metadata:
      labels: {{- include "statuspage.labels" . | nindent 8 }}
      annotations:
        # A change to these needs a restart. The rest of the config is reloaded.
        checksum/fixed: {{ list .Values.secrets .Values.config.standby .Values.config.storage | toJson | sha256sum }}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      # The pod's first process then collects the children of Litestream and of scripts.
      shareProcessNamespace: true
      # Time for the hand-over to a standby.
      terminationGracePeriodSeconds: 60
      imagePullSecrets: {{ toJson .Values.image.pullSecrets }}
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        fsGroup: 1000
        seccompProfile: { type: RuntimeDefault }
        sysctls: [{ name: net.ipv4.ping_group_range, value: "1000 1000" }]
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector:
                  matchLabels: {{- include "statuspage.labels" . | nindent 20 }}
      containers:
        - name: statuspage
          image: {{ required "Set image.name to the image that you built." .Values.image.name | quote }}
          args: [serve, --fallback-config]
          ports: [{ name: http, containerPort: 8088 }]
          env:
            - { name: STATUSPAGE_CONFIG, value: /config/config.yaml }
            - { name: POD_NAME, valueFrom: { fieldRef: { fieldPath: metadata.name } } }
          envFrom:
            - secretRef: { name: {{ .Release.Name }}-variables }
            {{- with .Values.existingSecret }}
            - secretRef: { name: {{ quote . }} }
            {{- end }}
          # No probe asks /healthz. It fails on a full disk, for example, and the page should then stay up.
          startupProbe: { tcpSocket: { port: http }, periodSeconds: 2, failureThreshold: 900 }
          livenessProbe: { tcpSocket: { port: http }, periodSeconds: 20 }
          {{- if .Values.config.standby }}
          readinessProbe: { httpGet: { path: /readyz, port: http }, periodSeconds: 2, timeoutSeconds: 5 }
          # Time for the Service to stop sending visitors here.
          lifecycle: { preStop: { exec: { command: [sleep, "5"] } } }
          {{- else }}
          readinessProbe: { tcpSocket: { port: http }, periodSeconds: 2 }
          {{- end }}
          resources: {{ toJson .Values.resources }}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: config, mountPath: /config, readOnly: true }
            - { name: data, mountPath: /data }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - { name: config, configMap: { name: {{ .Release.Name }} } }
        - { name: tmp, emptyDir: {} }
  volumeClaimTemplates:
    - metadata: { name: data }
      spec:
        accessModes: [ReadWriteOnce]
        {{- with .Values.storage.className }}
        storageClassName: {{ quote . }}
        {{- end }}
        resources: { requests: { storage: {{ quote .Values.storage.size }} } }

apiVersion: v1
kind: Service
metadata: {name: nats}
spec:
  clusterIP: None
  publishNotReadyAddresses: true  # none is ready before they have found one another
  selector: {app: nats}
  ports: [{name: clients, port: 4222}, {name: routes, port: 6222}]
---
apiVersion: apps/v1
kind: StatefulSet
metadata: {name: nats}
spec:
  serviceName: nats
  replicas: 3
  podManagementPolicy: Parallel
  selector: {matchLabels: {app: nats}}
  template:
    metadata: {labels: {app: nats}}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, fsGroup: 10001, fsGroupChangePolicy: OnRootMismatch}
      affinity:
        podAntiAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            - {topologyKey: kubernetes.io/hostname, labelSelector: {matchLabels: {app: nats}}}
      containers:
        - name: nats
          image: chainplan
          command: [nats-server, --config, /etc/chainplan/nats/cluster.conf, --http_port, "8222"]
          envFrom: [{secretRef: {name: nats-passwords}}]
          env:
            - {name: CHAINPLAN_NATS_NAME, valueFrom: {fieldRef: {fieldPath: metadata.name}}}
            - {name: CHAINPLAN_NATS_STORE, value: /data/nats}
            - {name: CHAINPLAN_NATS_LISTEN, value: '"0.0.0.0:4222"'}
            - {name: CHAINPLAN_NATS_ROUTE_LISTEN, value: '"0.0.0.0:6222"'}
            - {name: CHAINPLAN_NATS_ROUTE, value: '"$(CHAINPLAN_NATS_NAME).nats:6222"'}
            - name: CHAINPLAN_NATS_ROUTES
              value: '["tls://nats-0.nats:6222", "tls://nats-1.nats:6222", "tls://nats-2.nats:6222"]'
            - {name: CHAINPLAN_NATS_CERT, value: /etc/nats-tls/tls.crt}
            - {name: CHAINPLAN_NATS_KEY, value: /etc/nats-tls/tls.key}
            - {name: CHAINPLAN_NATS_CA, value: /etc/nats-tls/ca.crt}
          readinessProbe: {httpGet: {path: /healthz, port: 8222}}
          resources: {requests: {cpu: 250m, memory: 512Mi}}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: tls, mountPath: /etc/nats-tls, readOnly: true}
      volumes: [{name: tls, secret: {secretName: nats-tls}}]
  volumeClaimTemplates:
    - metadata: {name: data}
      spec: {accessModes: [ReadWriteOnce], resources: {requests: {storage: 20Gi}}}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: nats}
spec:
  maxUnavailable: 1
  selector: {matchLabels: {app: nats}}

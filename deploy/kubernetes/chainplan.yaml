apiVersion: v1
kind: Service
metadata: {name: chainplan}
spec:
  selector: {app: chainplan}
  ports: [{name: http, port: 8750}]
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata: {name: chainplan}
spec: {accessModes: [ReadWriteOnce], resources: {requests: {storage: 2Gi}}}
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: chainplan}
spec:
  replicas: 1
  strategy: {type: Recreate}  # a log takes one launcher
  selector: {matchLabels: {app: chainplan}}
  template:
    metadata: {labels: {app: chainplan, chainplan: ray}}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, fsGroup: 10001, fsGroupChangePolicy: OnRootMismatch}
      terminationGracePeriodSeconds: 60
      # Ray lets a program join only beside a node, whose processes, /tmp and shared memory it sees.
      shareProcessNamespace: true
      initContainers:
        - name: ray-node
          restartPolicy: Always  # a sidecar: it starts first and stops last
          image: chainplan
          command: [chainplan, node, --ray-address, "ray-head-svc:6379", --host, $(POD_IP), --cores, "0"]
          envFrom: [{secretRef: {name: ray-token}}]
          env: [{name: POD_IP, valueFrom: {fieldRef: {fieldPath: status.podIP}}}]
          startupProbe:
            exec: {command: [sh, -c, "ls /tmp/chainplan-ray-*/session_*/sockets/raylet*"]}
            periodSeconds: 3
            failureThreshold: 60
          resources: {requests: {cpu: 500m, memory: 2Gi}}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: tmp, mountPath: /tmp}
            - {name: shared-memory, mountPath: /dev/shm}
      containers:
        - name: chainplan
          image: chainplan
          command: [chainplan, up, --data, /data/log, --network, /network, --host, 0.0.0.0, --port, "8750"]
          envFrom: [{secretRef: {name: nats-passwords}}, {secretRef: {name: ray-token}}]
          env:
            - {name: CHAINPLAN_RAY_ADDRESS, value: "ray-head-svc:6379"}
            - {name: CHAINPLAN_NATS_URL, value: "tls://nats-0.nats:4222,tls://nats-1.nats:4222,tls://nats-2.nats:4222"}
            - {name: CHAINPLAN_NATS_CA, value: /etc/nats-tls/ca.crt}
          startupProbe: {httpGet: {path: /healthz, port: 8750}, failureThreshold: 60}
          livenessProbe: {httpGet: {path: /healthz, port: 8750}, timeoutSeconds: 10, failureThreshold: 6}
          readinessProbe: {httpGet: {path: /readyz, port: 8750}, timeoutSeconds: 5}
          resources: {requests: {cpu: "1", memory: 1Gi}}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: tmp, mountPath: /tmp}
            - {name: shared-memory, mountPath: /dev/shm}
            - {name: network, mountPath: /network, readOnly: true}
            - {name: nats-authority, mountPath: /etc/nats-tls, readOnly: true}
      volumes:
        - {name: data, persistentVolumeClaim: {claimName: chainplan}}
        - {name: tmp, emptyDir: {}}
        - {name: shared-memory, emptyDir: {medium: Memory}}
        - {name: network, configMap: {name: first-network}}
        - {name: nats-authority, secret: {secretName: nats-tls, items: [{key: ca.crt, path: ca.crt}]}}

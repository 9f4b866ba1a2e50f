# `chainplan node` takes the place of KubeRay's `ray start`, which contacts outside and metadata addresses.
# KubeRay's own probes ask the dashboard, which is off, so each container has its own.
apiVersion: ray.io/v1
kind: RayCluster
metadata:
  name: ray
  annotations: {ray.io/overwrite-container-cmd: "true"}
spec:
  headGroupSpec:
    rayStartParams: {}
    template:
      metadata: {labels: {chainplan: ray}}
      spec:
        automountServiceAccountToken: false
        enableServiceLinks: false
        securityContext: {runAsNonRoot: true}
        containers:
          - name: head
            image: chainplan
            command: [chainplan, node, --host, $(POD_IP), --port, "6379", --cores, "1"]
            envFrom: [{secretRef: {name: ray-token}}]
            env: [{name: POD_IP, valueFrom: {fieldRef: {fieldPath: status.podIP}}}]
            ports: [{name: gcs-server, containerPort: 6379}]
            readinessProbe: {tcpSocket: {port: 6379}}
            livenessProbe: {tcpSocket: {port: 6379}, initialDelaySeconds: 60}
            resources: {limits: {cpu: "1", memory: 4Gi}}
  workerGroupSpecs:
    - groupName: workers
      replicas: 2
      minReplicas: 2
      maxReplicas: 2
      rayStartParams: {}
      template:
        metadata: {labels: {chainplan: ray}}
        spec:
          automountServiceAccountToken: false
          enableServiceLinks: false
          securityContext: {runAsNonRoot: true}
          containers:
            - name: worker
              image: chainplan
              command: [chainplan, node, --ray-address, "ray-head-svc:6379", --host, $(POD_IP), --cores, "4"]
              env:  # not envFrom, which KubeRay may not copy to the container that waits for the head
                - {name: RAY_AUTH_TOKEN, valueFrom: {secretKeyRef: {name: ray-token, key: RAY_AUTH_TOKEN}}}
                - {name: POD_IP, valueFrom: {fieldRef: {fieldPath: status.podIP}}}
              # The command ends by itself when its node fails.
              readinessProbe: {exec: {command: ["true"]}}
              livenessProbe: {exec: {command: ["true"]}}
              resources: {limits: {cpu: "4", memory: 4Gi}}

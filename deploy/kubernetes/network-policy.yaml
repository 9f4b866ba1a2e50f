# Whoever reaches Ray can run code in it, so only Ray's own pods may.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: ray}
spec:
  podSelector: {matchLabels: {chainplan: ray}}
  ingress:
    - from: [{podSelector: {matchLabels: {chainplan: ray}}}]
    - ports: [{port: 8750}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: nats}
spec:
  podSelector: {matchLabels: {app: nats}}
  ingress:
    - from: [{podSelector: {matchLabels: {chainplan: ray}}}]
      ports: [{port: 4222}]
    - from: [{podSelector: {matchLabels: {app: nats}}}]
      ports: [{port: 6222}]

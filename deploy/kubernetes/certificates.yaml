# An authority for the NATS servers alone, since whoever it signs for can join them.
apiVersion: cert-manager.io/v1
kind: Issuer
metadata: {name: self-signed}
spec: {selfSigned: {}}
---
apiVersion: cert-manager.io/v1
kind: Certificate
metadata: {name: nats-authority}
spec:
  isCA: true
  commonName: chainplan-nats-authority
  duration: 87600h
  secretName: nats-authority
  issuerRef: {name: self-signed}
---
apiVersion: cert-manager.io/v1
kind: Issuer
metadata: {name: nats-authority}
spec: {ca: {secretName: nats-authority}}
---
apiVersion: cert-manager.io/v1
kind: Certificate
metadata: {name: nats}
spec:
  dnsNames: [nats-0.nats, nats-1.nats, nats-2.nats]
  usages: [server auth, client auth, digital signature, key encipherment]
  duration: 43800h  # the servers read it only when they start
  secretName: nats-tls
  issuerRef: {name: nats-authority}

# Needs the KubeRay operator and cert-manager. docs/deployment.md has the steps.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: chainplan
resources: [certificates.yaml, nats.yaml, ray.yaml, chainplan.yaml, nightly.yaml, network-policy.yaml]
images:
  - name: chainplan
    newName: chainplan  # where you have pushed the image of deploy/Dockerfile
    newTag: 0.1.0

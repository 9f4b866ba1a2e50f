# To take fresh tables too, mount the ERP's export and add its path to the command.
apiVersion: batch/v1
kind: CronJob
metadata: {name: nightly}
spec:
  schedule: 0 4 * * *
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 3  # a repeat of a run that was published changes nothing
      template:
        spec:
          automountServiceAccountToken: false
          enableServiceLinks: false
          securityContext: {runAsNonRoot: true}
          restartPolicy: Never
          containers:
            - name: nightly
              image: chainplan
              command: [chainplan, nightly, --url, "http://chainplan:8750", --to, today, --seconds, "600"]
              envFrom: [{secretRef: {name: nightly-key}}]

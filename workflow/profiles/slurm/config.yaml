# aemcore run survey.yaml --profile slurm --cores 16
# Each job asks Slurm for the threads and memory that its rule declares; --cores caps the threads.
# For a site's own account, partition or time limit, copy this folder and name the copy.
executor: slurm
jobs: 50
retries: 1  # a job that was killed, or lost with its node, carries on from its checkpoint
latency-wait: 60
default-resources:
  runtime: 240  # minutes
# These two let it work on a cluster that keeps no accounts (no slurmdbd).
slurm-status-command: squeue
slurm-no-account: true
slurm-init-seconds-before-status-checks: 5

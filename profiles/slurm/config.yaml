executor: slurm
jobs: 200
# The most that one Slurm job may ask for, unless --cores says otherwise.
cores: 8
# Memory and time double with each attempt.
retries: 2
latency-wait: 60

default-resources:
  # slurm_account: my-account
  # slurm_partition: my-partition
  mem_mb: 1000
  runtime: 10

set-resources:
  train:
    gpu: 1 # 0 on a cluster without GPUs
    # slurm_partition: my-gpu-partition

# Preparing a recording takes seconds, so several share a Slurm job.
groups:
  filter: prepare
  clean: prepare
  scale: prepare
group-components:
  prepare: 4

# Jobs are followed with sacct where there is accounting, and else with squeue.
# slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 5

# SLURM. Start Snakemake on the login node: downloads and the report run there.
executor: slurm
jobs: 100  # in the queue at once
cores: 8  # the most that one job or group of jobs asks for
local-cores: 2
set-threads:  # these may continue several chains at once: a core for each
  posterior: 4
  reweight_tune: 4
  first_posterior: 4
  validation: 4
retries: 2  # each with twice the memory and time
keep-going: true
rerun-incomplete: true
latency-wait: 60  # seconds for a file to appear on a shared file system
group-components:
  repeats: 8  # bootstrap replicates in one submission

# What your site may need:
# default-resources:
#   slurm_account: my_project
#   slurm_partition: short
# slurm-status-command: squeue  # where SLURM keeps no accounts, so that sacct fails

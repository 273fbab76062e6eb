# Any scheduler that takes a script. The three commands are PBS Pro's: edit them for yours.
executor: cluster-generic
# Is given the script, and prints the job's id.
cluster-generic-submit-cmd: >-
  qsub -V -j oe -o .snakemake/
  -l select=1:ncpus={threads}:mem={resources.mem_mb}mb -l walltime={resources.runtime}:00
# Is given the id, and prints running, success or failed.
cluster-generic-status-cmd: >-
  sh -c 'case "$(qstat -xf "$0")" in
  *"Exit_status = 0"*) echo success;; *"job_state = F"*) echo failed;; *) echo running;; esac'
cluster-generic-cancel-cmd: qdel

jobs: 100  # in the queue at once
cores: 8  # the most that one job or group of jobs asks for
local-cores: 2
retries: 2  # each with twice the memory and time
keep-going: true
rerun-incomplete: true
latency-wait: 60  # seconds for a file to appear on a shared file system
group-components:
  repeats: 8  # bootstrap replicates and ensemble parts in one submission

# Any scheduler that takes a script. The three commands are PBS Pro's: edit them for yours.
executor: cluster-generic
# Is given the script, and prints the job's id.
cluster-generic-submit-cmd: >-
  qsub -V -j oe -o .snakemake/
  -l select=1:ncpus={threads}:mem={resources.mem_mb}mb -l walltime={resources.runtime}:00
jobscript: job.sh
# Is given the id, and prints running, success or failed. A job that PBS has forgotten has a minute
# for the word from job.sh to appear. If qstat fails for five minutes, the run stops with its message.
cluster-generic-status-cmd: |-
  sh -c 'for pause in 2 8 20 30 60 180 0; do
    for word in success failed; do
      if rm ".snakemake/$0.$word" 2>/dev/null; then echo $word; exit; fi
    done
    reply=$(qstat -f "$0" 2>&1)
    case "$reply" in *"Job has finished"*) reply=$(qstat -xf "$0" 2>&1);; esac
    case "$reply" in
      *"Exit_status = 0"*) echo success; exit;;
      *"job_state = "[FC]*) echo failed; exit;;
      *"job_state = "*) echo running; exit;;
      *"Unknown Job"*) if [ $pause -ge 60 ]; then echo failed; exit; fi;;
    esac
    sleep $pause
  done
  echo "qstat cannot give the state of job $0: $reply" >&2; exit 1'
cluster-generic-cancel-cmd: qdel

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

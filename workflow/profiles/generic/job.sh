#!/bin/sh
# properties = {properties}
({exec_job})
status=$?
# By default PBS forgets a job as it ends, so the job leaves word for the status command.
if [ $status = 0 ]; then word=success; else word=failed; fi
[ -z "$PBS_JOBID" ] || touch "$PBS_O_WORKDIR/.snakemake/$PBS_JOBID.$word"
exit $status

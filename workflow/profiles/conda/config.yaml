# Every job in the pinned conda environment, where `engine: auto` means CmdStan.
# On a cluster, give --sdm conda with the scheduler's profile instead.
software-deployment-method: conda
cores: all
rerun-incomplete: true
max-jobs-per-timespan: 6000/1m  # the default rate; counted by the second, it keeps a core busy

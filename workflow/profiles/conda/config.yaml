# Every job in the pinned conda environment, where `engine: auto` means CmdStan.
# On a cluster, give --sdm conda with the scheduler's profile instead.
software-deployment-method: conda
cores: all
rerun-incomplete: true

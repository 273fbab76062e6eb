# The direct pins of the conda environment. `make lock-conda` writes linux-64.yaml from them.
# The Python packages come from requirements.txt, through the post-deploy script.
channels:
  - conda-forge
dependencies:
  - conda-forge::cmdstan=2.37.0
  - conda-forge::pip=26.2.1
  - conda-forge::python=3.13.16
variables:
  PYTHONNOUSERSITE: "1"  # packages in the home folder would come before the pinned ones

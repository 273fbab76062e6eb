usage:
  mandatory-flags:
    desc: >-
      The rules import the candlewick package. Unless you run in a clone, first install it beside
      Snakemake, with `pip install git+URL` for this repository's URL. No flag is needed.
    flags: ""
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
  report: true

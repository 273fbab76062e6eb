"""What the rules need: plans, resources, code as inputs, and launching Snakemake."""

"""What the rules need: the config, plans, resources, code as inputs, and launching Snakemake."""

# Snakemake reads this by itself. Without `code`, a release that rewords a shell command does not
# throw away finished jobs: what an answer depends on is in its job's params and inputs.
rerun-triggers: [mtime, params, input, software-env]

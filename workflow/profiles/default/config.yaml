# What `aemcore run` gives Snakemake. No result depends on it.

# The jobs report their own progress.
quiet: [rules, host, reason]
# The default scheduler starts a solver for every choice of jobs.
scheduler: greedy

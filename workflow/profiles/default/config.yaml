# Snakemake finds this through the `profiles` link beside the Snakefile.

# aemcore holds a lock of its own, which ends with its process. Snakemake's outlives a kill.
nolock: true
# Entries appear whole or not at all, and their digests alone decide what runs.
ignore-incomplete: true
drop-metadata: true
# The jobs report their own progress.
quiet: [rules, host, reason]
scheduler: greedy

rule build_entry:
    """The pattern of every rule that fills the store. Each gives it the stages that it builds."""
    input:
        survey.upstream_entries,
    output:
        entry("none"),
    log:
        "logs/{stage}/{digest}.log",
    params:
        job=survey.job,
    threads: lambda wildcards: survey.threads(wildcards)
    resources:
        mem_mb=lambda wildcards: survey.memory_mb(wildcards),
    script:
        "../scripts/build_entry.py"

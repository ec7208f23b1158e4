rule publish_results:
    input:
        survey.all_entries,
    output:
        touch(mark(PUBLISHED)),
    log:
        "logs/publish{dry}.log",
    params:
        publication=survey.publication,
    localrule: True
    threads: 1
    resources:
        mem_mb=200,
    script:
        "../scripts/publish_results.py"


rule freeze_release:
    input:
        survey.results,
    output:
        touch(mark(RELEASED)),
    log:
        "logs/release{dry}.log",
    params:
        publication=survey.publication,
        edits=survey.edits,
    localrule: True
    threads: 1
    resources:
        mem_mb=300,
    script:
        "../scripts/freeze_release.py"

rule publish_results:
    input:
        survey.all_entries,
    output:
        temp(touch(PUBLISHED)),
    log:
        "logs/publish.log",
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
        temp(touch(RELEASED)),
    log:
        "logs/release.log",
    params:
        publication=survey.publication,
        edits=survey.edits,
    localrule: True
    threads: 1
    resources:
        mem_mb=300,
    script:
        "../scripts/freeze_release.py"

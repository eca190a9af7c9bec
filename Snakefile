# Data sets in; cutoffs, weights and a report out. See config.yaml and docs/workflow.md.


# Not workflow/Snakefile, since the first rule of an included file is no default target.
include: "workflow/rules/main.smk"


rule all:
    input:
        TARGETS,

# The Apptainer images that jobs run in with --sdm apptainer. See docs/cluster.md.


# Local, since compute nodes often have no network.
rule build_image:
    input:
        definition=local(str(RUN.repository / "containers" / "{stage}.def")),
        sources=image_sources,
    output:
        BUILT_IMAGE,
    log:
        RESULTS.path("logs/build_image/{stage}.log"),
    wildcard_constraints:
        stage="python|strumpack",
    localrule: True
    threads: 8
    params:
        repository=RUN.repository,
        arguments=lambda wildcards: STAGES.build_arguments(wildcards.stage),
        base=base_sha256,
    shell:
        # The lightest gzip packs several times faster. Apptainer reads this from release 1.4.
        'export APPTAINER_MKSQUASHFS_ARGS="${{APPTAINER_MKSQUASHFS_ARGS--Xcompression-level 1}}";'
        " (image=$(realpath {output:q}) && cd {params.repository:q} && apptainer build --fakeroot"
        ' {params.arguments:q} "$image" {input.definition:q}) > {log:q} 2>&1'


# Once for all its jobs: an image can be tens of gigabytes.
rule digest_image:
    input:
        unpack(digested_image),
    output:
        IMAGE_DIGEST,
    log:
        RESULTS.path("logs/digest_image/{stage}.log"),
    localrule: True
    shell:
        "apptainer inspect --json {input.image:q} > {log:q} 2>&1"
        " && sha256sum < {input.image:q} > {output:q}"

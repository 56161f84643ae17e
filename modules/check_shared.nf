// For files that several rows of the sheet name, where PLAN could not look into them.
process CHECK_SHARED {
    tag "${meta.id}"
    label 'process_single'
    label "keep_going_${params.keep_going}"

    input:
    tuple val(meta), path(shared, stageAs: 'reads?', arity: '1..*')
    val code_digest

    output:
    val meta, emit: passed

    script:
    """
    svweave_samples.py ${shared} --require=${meta.quoted_name}
    """

    stub:
    """
    true
    """
}

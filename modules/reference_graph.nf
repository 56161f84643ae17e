process REFERENCE_GRAPH {
    label 'process_single'
    ext(
        gigabytes: { 2.5 * task.ext.gb.call(reference) },
        hours: { 0.3 * task.ext.gb.call(reference) }
    )

    input:
    path reference, stageAs: 'reference.fa'
    val code_digest

    output:
    path 'reference', emit: graph

    script:
    """
    ${task.ext.memory_check}
    svweave_vcf_graph.py --reference reference.fa ${task.ext.args ?: ''} -o reference
    """

    stub:
    """
    mkdir reference
    echo ${3.5 * task.ext.gb.call(reference)} > reference/arrays
    """
}

process SAMPLE_GRAPH {
    tag "${meta.id} from ${meta.graph}"
    label 'process_single'
    label "keep_going_${params.keep_going}"
    ext(
        gigabytes: { 4 * task.ext.gb.call(reference) },
        hours: { task.ext.gb.call(reference) }
    )

    input:
    tuple val(meta), path(calls, stageAs: 'calls.vcf.gz')
    path reference, stageAs: 'reference.fa'
    val code_digest

    output:
    tuple val(meta), path('graph'), emit: graph

    script:
    """
    ${task.ext.memory_check}
    svweave_sample_graph.py --reference reference.fa --vcf calls.vcf.gz ${task.ext.args ?: ''} -o graph
    """

    stub:
    """
    mkdir graph
    echo ${3.5 * task.ext.gb.call(reference)} > graph/arrays
    """
}

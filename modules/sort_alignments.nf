process SORT_ALIGNMENTS {
    tag "${meta.id}"
    label 'process_medium'
    label "keep_going_${params.keep_going}"
    ext(
        gigabytes: { 0.15 * task.ext.gb.call(graph) + [0.1 * task.ext.gb.call(parts), 6].min() },
        work: { 0.1 * task.ext.gb.call(parts) },
        hours: { 0.02 * task.ext.gb.call(parts) }
    )
    publishDir path: { "${params.outdir}/surjected" }, mode: 'copy', failOnError: true

    input:
    tuple val(meta), path(graph, stageAs: 'graph'), path(parts, stageAs: 'chunk?.bam', arity: '1..*')
    val code_digest

    output:
    path "${meta.id}.cram*", emit: alignments

    script:
    """
    ${task.ext.memory_check}
    svweave_sort_alignments.py graph ${parts} --threads ${task.cpus} ${task.ext.args ?: ''} -o ${meta.id}.cram
    """

    stub:
    """
    touch ${meta.id}.cram ${meta.id}.cram.crai
    """
}

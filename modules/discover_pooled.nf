process DISCOVER_POOLED {
    label 'process_medium'
    // A pool has about 100×, whose signals take as much memory again as the graph.
    ext(
        gigabytes: { 1.8 * task.ext.gb.call(graph) },
        work: { task.ext.gb.call(mapped) },
        hours: { 0.3 * task.ext.gb.call(graph) + 0.2 * task.ext.gb.call(mapped) }
    )
    publishDir path: { "${params.outdir}/cohort" }, mode: 'copy', failOnError: true

    input:
    tuple val(meta), path(graph, stageAs: 'graph'), path(mapped, stageAs: 'mapped?', arity: '1..*')
    val code_digest

    output:
    path 'pooled', emit: pools

    script:
    def samples = meta.folder_counts.withIndex().collect { count, number ->
        '--mapped ' + mapped.toList().drop(meta.folder_counts.take(number).sum(0) as Integer).take(count).join(' ')
    }
    """
    ${task.ext.memory_check}
    svweave_discover_pooled.py graph ${samples.join(' ')} ${meta.flags} --threads ${task.cpus} \\
        ${task.ext.args ?: ''} -o pooled
    """

    stub:
    """
    mkdir pooled
    """
}

process AUGMENT {
    label 'process_single'
    ext(
        gigabytes: { 1.2 * task.ext.gb.call(graph) },
        hours: { 0.1 * task.ext.gb.call(graph) }
    )
    publishDir path: { "${params.outdir}/graphs" }, mode: 'copy', failOnError: true, pattern: 'augmented'
    publishDir path: { "${params.outdir}/summaries" }, mode: 'copy', failOnError: true, pattern: '*.json'

    input:
    tuple path(graph, stageAs: 'graph'), path(calls, stageAs: 'calls/*')
    val code_digest

    output:
    path 'augmented', emit: graph
    path 'augmented.graph.json', emit: summary

    script:
    """
    ${task.ext.memory_check}
    svweave_augment.py graph ${calls} ${task.ext.args ?: ''} -o augmented
    svweave_stats.py augmented -o augmented.graph.json
    """

    stub:
    """
    mkdir augmented
    echo ${task.ext.gb.call(graph)} > augmented/arrays
    touch augmented.graph.json
    """
}

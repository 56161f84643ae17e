process KMER_INDEX {
    tag "${id}"
    label 'process_low'
    ext(
        gigabytes: { task.ext.gb.call(graph) },
        hours: { 0.1 * task.ext.gb.call(graph) }
    )

    input:
    tuple val(id), path(graph, stageAs: 'graph')
    val code_digest

    output:
    tuple val(id), path('kmers'), emit: index

    script:
    """
    ${task.ext.memory_check}
    svweave_kmer_index.py graph --threads ${task.cpus} ${task.ext.args ?: ''} -o kmers
    """

    stub:
    """
    mkdir kmers
    """
}

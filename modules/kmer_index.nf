process KMER_INDEX {
    tag "${meta.graph}"
    label 'process_low'

    input:
    tuple val(meta), path(graph, stageAs: 'graph')
    val code_digest

    output:
    tuple val(meta), path('kmers'), emit: index

    script:
    """
    svweave_kmer_index.py graph --threads ${task.cpus} -o kmers
    """

    stub:
    """
    mkdir kmers
    """
}

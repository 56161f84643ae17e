include { labels } from './shell'

process ASSEMBLY_GRAPH {
    tag "${meta.id}"
    label 'process_high'
    publishDir path: { "${params.outdir}/graphs" }, mode: 'copy', failOnError: true

    input:
    tuple val(meta), path(assemblies, stageAs: 'assembly?.fa', arity: '1..*'), path(alignments, stageAs: 'alignments/*')
    path reference, stageAs: 'reference.fa'
    val code_digest

    output:
    tuple val(meta), path("${meta.id}.assembly"), emit: graph

    script:
    """
    svweave_assembly_graph.py --reference reference.fa ${assemblies} ${labels(meta.assemblies)} --alignments alignments \\
        --threads ${task.cpus} -o ${meta.id}.assembly
    """

    stub:
    """
    mkdir ${meta.id}.assembly
    """
}

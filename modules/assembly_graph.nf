include { repeated } from './shell'

process ASSEMBLY_GRAPH {
    tag "${meta.id}"
    label 'process_high'
    ext gigabytes: { 150 * task.ext.gb.call(reference) + 6 * task.ext.gb.call(assemblies) }
    ext hours: { task.ext.gb.call(assemblies) }
    publishDir path: { "${params.outdir}/graphs" }, mode: 'copy', failOnError: true

    input:
    tuple val(meta), path(assemblies, stageAs: 'assembly?.fa', arity: '1..*'), path(pafs, stageAs: 'pafs/*')
    path reference, stageAs: 'reference.fa'
    val code_digest

    output:
    tuple val(meta), path("${meta.id}"), emit: graph

    script:
    """
    svweave_assembly_graph.py --reference reference.fa ${assemblies} ${repeated('--label', meta.labels)} \\
        --alignments pafs --threads ${task.cpus} -o ${meta.id}
    """

    stub:
    """
    mkdir ${meta.id}
    """
}

include { quote } from './shell'

process VCF_GRAPH {
    tag "${meta.id}"
    label 'process_single'
    publishDir path: { "${params.outdir}/graphs" }, mode: 'copy', failOnError: true

    input:
    tuple val(meta), path(catalog, stageAs: 'catalog.vcf')
    path reference, stageAs: 'reference.fa'
    val code_digest

    output:
    tuple val(meta), path("${meta.id}"), emit: graph

    script:
    """
    svweave_vcf_graph.py --reference reference.fa --vcf catalog.vcf ${quote('--name=' + meta.reference_name)} \\
        ${task.ext.args ?: ''} -o ${meta.id}
    """

    stub:
    """
    mkdir ${meta.id}
    """
}

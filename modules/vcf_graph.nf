include { alternates ; quote } from './shell'

process VCF_GRAPH {
    tag "${meta.id}"
    label 'process_single'
    ext(
        gigabytes: { 2.5 * task.ext.gb.call(reference) + 5 * task.ext.gb.call(catalog) },
        hours: { 0.3 * task.ext.gb.call(reference) + task.ext.gb.call(catalog) }
    )
    publishDir path: { "${params.outdir}/graphs" }, mode: 'copy', failOnError: true

    input:
    tuple val(meta), path(catalog, stageAs: 'catalog.vcf')
    path reference, stageAs: 'reference.fa'
    val code_digest

    output:
    tuple val(meta), path("${meta.id}"), emit: graph

    script:
    def source = catalog ? '--vcf catalog.vcf' : ''
    """
    ${task.ext.memory_check}
    svweave_vcf_graph.py --reference reference.fa ${source} ${quote('--name=' + meta.reference_name)} \\
        ${alternates(params)} ${task.ext.args ?: ''} -o ${meta.id}
    """

    stub:
    """
    mkdir ${meta.id}
    echo ${3.5 * task.ext.gb.call(reference) + 3 * task.ext.gb.call(catalog)} > ${meta.id}/arrays
    """
}

include { repeated } from './shell'

process CATALOG {
    tag "${meta.set}"
    label 'process_single'
    ext(
        gigabytes: { 8 * task.ext.gb.call(reference) },
        hours: { 0.1 * task.ext.gb.call(assemblies) }
    )
    publishDir path: { "${params.outdir}/catalogs" }, mode: 'copy', failOnError: true

    input:
    tuple val(meta), path(assemblies, stageAs: 'assembly?.fa', arity: '1..*'), path(pafs, stageAs: 'pafs/*')
    path reference, stageAs: 'reference.fa'
    val code_digest

    output:
    tuple val(meta), path('*.vcf.gz'), emit: vcf
    path '*.vcf.gz.*', emit: index

    script:
    """
    ${task.ext.memory_check}
    svweave_catalog.py --reference reference.fa ${assemblies} ${repeated('--label', meta.labels)} \\
        --alignments pafs --threads ${task.cpus} ${task.ext.args ?: ''} -o ${meta.set}.vcf.gz
    """

    stub:
    """
    touch ${meta.set}.vcf.gz ${meta.set}.vcf.gz.tbi
    """
}

include { labels } from './shell'

process CATALOG {
    tag "${meta.id}"
    label 'process_single'
    publishDir path: { "${params.outdir}/catalogs" }, mode: 'copy', failOnError: true

    input:
    tuple val(meta), path(assemblies, stageAs: 'assembly?.fa', arity: '1..*'), path(alignments, stageAs: 'alignments/*')
    path reference, stageAs: 'reference.fa'
    val code_digest

    output:
    tuple val(meta), path('*.vcf.gz'), emit: vcf
    path '*.vcf.gz.*', emit: index

    script:
    """
    svweave_catalog.py --reference reference.fa ${assemblies} ${labels(meta.assemblies)} --alignments alignments \\
        --threads ${task.cpus} ${task.ext.args ?: ''} -o ${meta.id}.vcf.gz
    """

    stub:
    """
    touch ${meta.id}.vcf.gz ${meta.id}.vcf.gz.tbi
    """
}

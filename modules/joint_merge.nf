process JOINT_MERGE {
    tag "${meta.graph}"
    label 'process_single'
    ext(
        gigabytes: { 0 },
        hours: { 0.01 * task.ext.gb.call(vcfs) }
    )
    publishDir path: { "${params.outdir}/cohort/joint" }, mode: 'copy', failOnError: true

    input:
    tuple val(meta), path(vcfs, stageAs: 'parts/*', arity: '1..*'), path(tables, stageAs: 'parts/*', arity: '1..*')
    val code_digest

    output:
    path '*.vcf.gz*', emit: vcf
    tuple val(meta), path('*.ancestry.tsv'), emit: ancestry

    script:
    """
    ${task.ext.memory_check}
    svweave_joint_merge.py ${vcfs} --tables ${tables} ${task.ext.args ?: ''} \\
        --ancestry ${meta.graph}.ancestry.tsv -o ${meta.graph}.vcf.gz
    """

    stub:
    """
    touch ${meta.graph}.vcf.gz ${meta.graph}.vcf.gz.tbi ${meta.graph}.ancestry.tsv
    """
}

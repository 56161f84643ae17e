process COMPARE {
    tag "${meta.id} in ${meta.set}"
    label 'process_single'
    publishDir path: { "${params.outdir}/summaries" }, mode: 'copy', failOnError: true

    input:
    tuple val(meta), path(assembly, stageAs: 'assembly?'), path(vcf, stageAs: 'vcf?'), path(reference, stageAs: 'reference?')
    val code_digest

    output:
    path '*.delta.json', emit: summary

    script:
    """
    svweave_compare.py --assembly ${assembly} --vcf ${vcf} --reference ${reference} -o ${meta.id}.${meta.set}.delta.json
    """

    stub:
    """
    touch ${meta.id}.${meta.set}.delta.json
    """
}

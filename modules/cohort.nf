process COHORT {
    tag "${graph}"
    label 'process_single'
    ext hours: { 0.05 * task.ext.gb.call(calls) }
    publishDir path: { "${params.outdir}/cohort" }, mode: 'copy', failOnError: true, pattern: '*.vcf.gz*'
    publishDir path: { "${params.outdir}/summaries" }, mode: 'copy', failOnError: true, pattern: '*.json'

    input:
    tuple val(graph), path(calls, stageAs: 'calls/*'), path(samplesheet, stageAs: 'samplesheet')
    path annotation, stageAs: 'annotation'
    val code_digest

    output:
    path '*.vcf.gz*', emit: vcf
    path '*.cohort.json', emit: summary

    script:
    def options = (samplesheet ? '--groups samplesheet ' : '') + (annotation ? '--annotation annotation' : '')
    """
    svweave_cohort.py ${calls} ${options} ${task.ext.args ?: ''} --summary ${graph}.cohort.json -o ${graph}.vcf.gz
    """

    stub:
    """
    touch ${graph}.vcf.gz ${graph}.vcf.gz.tbi ${graph}.cohort.json
    """
}

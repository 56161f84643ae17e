process COHORT {
    tag "${graph}"
    label 'process_single'
    // The principal components need each pair of samples.
    ext(
        gigabytes: {
            def shared = 2 * task.ext.gb.call(reference) + 4 * task.ext.gb.call(annotation)
            shared + 2e-8 * calls.size() ** 2 + 8 * task.ext.largest_gb.call(calls)
        },
        hours: { 0.05 * task.ext.gb.call(calls) }
    )
    publishDir path: { "${params.outdir}/cohort" }, mode: 'copy', failOnError: true, pattern: '{*.vcf.gz*,biallelic/*}'
    publishDir path: { "${params.outdir}/summaries" }, mode: 'copy', failOnError: true, pattern: '*.json'

    input:
    tuple(
        val(graph),
        val(of_sheet),
        path(calls, stageAs: 'calls/*', arity: '1..*'),
        path(samplesheet, stageAs: 'samplesheet'),
        path(folder, stageAs: 'graph')
    )
    path annotation, stageAs: 'annotation'
    path reference, stageAs: 'reference.fa'
    val code_digest

    output:
    path '*.vcf.gz*', emit: vcf
    path 'biallelic/*', emit: biallelic
    path '*.cohort.json', emit: summary

    script:
    def options = (of_sheet + [annotation ? '--annotation annotation' : '', folder ? '--graph graph' : '']).join(' ')
    def rows = "--biallelic biallelic/${graph}.vcf.gz " + (reference ? '--reference reference.fa' : '')
    """
    ${task.ext.memory_check}
    svweave_cohort.py ${calls} ${options} ${rows} ${task.ext.args ?: ''} \\
        --summary ${graph}.cohort.json -o ${graph}.vcf.gz
    """

    stub:
    """
    mkdir biallelic
    touch biallelic/${graph}.vcf.gz ${graph}.vcf.gz ${graph}.vcf.gz.tbi ${graph}.cohort.json
    """
}

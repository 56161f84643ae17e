include { listed ; quote } from './shell'

process EVALUATE {
    tag "${meta.id} on ${meta.graph}"
    label 'process_single'
    publishDir path: { "${params.outdir}/summaries" }, mode: 'copy', failOnError: true

    input:
    tuple val(meta), path(calls, stageAs: 'calls.vcf.gz'), path(truth, stageAs: 'truth?'), path(alignments, stageAs: 'alignment?')
    path reference, stageAs: 'reference.fa'
    val code_digest

    output:
    path '*.accuracy.json', emit: summary

    script:
    def options = listed(truth).collect { file -> "--truth ${file}" } + listed(alignments).collect { file -> "--alignment ${file}" }
    """
    svweave_evaluate.py calls.vcf.gz --reference reference.fa ${options.join(' ')} ${quote('--sample=' + meta.name)} \\
        --threads ${task.cpus} ${task.ext.args ?: ''} -o ${meta.id}.${meta.graph}.accuracy.json
    """

    stub:
    """
    touch ${meta.id}.${meta.graph}.accuracy.json
    """
}

include { repeated } from './shell'

process GROWTH {
    label 'process_single'
    ext(
        gigabytes: { 6 * task.ext.gb.call(reference) },
        hours: { 0.1 * task.ext.gb.call(assemblies) }
    )
    publishDir path: { "${params.outdir}/summaries" }, mode: 'copy', failOnError: true

    input:
    tuple val(meta), path(assemblies, stageAs: 'assembly?.fa', arity: '1..*'), path(pafs, stageAs: 'pafs/*')
    path reference, stageAs: 'reference.fa'
    val code_digest

    output:
    path 'growth.json', emit: summary

    script:
    """
    ${task.ext.memory_check}
    svweave_growth.py --reference reference.fa ${assemblies} ${repeated('--label', meta.labels)} \\
        --alignments pafs --threads ${task.cpus} ${task.ext.args ?: ''} -o growth.json
    """

    stub:
    """
    touch growth.json
    """
}

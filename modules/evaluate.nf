include { listed ; repeated } from './shell'

process EVALUATE {
    tag "${meta.id} on ${meta.graph}"
    label 'process_single'
    label "keep_going_${params.keep_going}"
    ext(
        gigabytes: { 5 * task.ext.gb.call(reference) + 2 * task.ext.gb.call(truth) },
        hours: { task.ext.gb.call(reference) }
    )
    publishDir path: { "${params.outdir}/summaries" }, mode: 'copy', failOnError: true

    input:
    tuple(
        val(meta),
        path(calls, stageAs: 'calls.vcf.gz'),
        path(graph, stageAs: 'graph'),
        path(truth, stageAs: 'truth?'),
        path(pafs, stageAs: 'paf?')
    )
    path reference, stageAs: 'reference.fa'
    val code_digest

    output:
    path '*.accuracy.json', emit: summary

    script:
    def options = repeated('--truth', listed(truth)) + ' ' + repeated('--alignment', listed(pafs))
    """
    ${task.ext.memory_check}
    svweave_evaluate.py calls.vcf.gz --reference reference.fa --graph graph ${options} --sample=${meta.quoted_name} \\
        --threads ${task.cpus} ${task.ext.args ?: ''} -o ${meta.id}.${meta.graph}.accuracy.json
    """

    stub:
    """
    touch ${meta.id}.${meta.graph}.accuracy.json
    """
}

include { alternates ; quote } from './shell'

process IMPORT_GFA {
    tag "${meta.id}"
    label 'process_high'
    ext(
        gigabytes: { task.ext.gb.call(gfa) + 3 * [task.ext.gb.call(gfa), 5].min() },
        hours: { 0.2 * task.ext.gb.call(gfa) }
    )
    publishDir path: { "${params.outdir}/graphs" }, mode: 'copy', failOnError: true

    input:
    tuple val(meta), path(gfa, stageAs: 'graph.gfa')
    val code_digest

    output:
    tuple val(meta), path("${meta.id}"), emit: graph

    script:
    """
    ${task.ext.memory_check}
    svweave_import_gfa.py graph.gfa ${quote('--reference=' + meta.reference_name)} ${alternates(params)} \\
        ${task.ext.args ?: ''} -o ${meta.id}
    """

    stub:
    """
    mkdir ${meta.id}
    echo ${0.7 * task.ext.gb.call(gfa)} > ${meta.id}/arrays
    """
}

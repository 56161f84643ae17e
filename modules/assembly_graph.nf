include { alternates } from './shell'

process ASSEMBLY_GRAPH {
    tag "${meta.id}"
    label 'process_single'
    ext(
        gigabytes: { 2 * task.ext.gb.call(parts) },
        hours: { 0.1 * task.ext.gb.call(parts) }
    )
    publishDir path: { "${params.outdir}/graphs" }, mode: 'copy', failOnError: true

    input:
    tuple val(meta), path(parts, arity: '1..*')
    val code_digest

    output:
    tuple val(meta), path("${meta.id}"), emit: graph

    script:
    """
    ${task.ext.memory_check}
    svweave_join_parts.py ${parts} ${alternates(params)} ${task.ext.args ?: ''} -o ${meta.id}
    """

    stub:
    """
    mkdir ${meta.id}
    echo ${1.5 * task.ext.gb.call(parts)} > ${meta.id}/arrays
    """
}

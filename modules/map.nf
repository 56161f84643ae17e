include { lanes } from './shell'

process MAP {
    tag "${meta.id} on ${meta.graph}, ${chunk}/${meta.chunks}"
    label 'process_medium'

    input:
    tuple val(meta), val(chunk), path(graph, stageAs: 'graph'), path(reads, stageAs: 'reads?', arity: '1..*')
    path reference, stageAs: 'reference.fa'
    val code_digest

    output:
    tuple val(meta), val(chunk), path('mapped'), emit: mapped

    script:
    """
    svweave_map.py graph ${lanes(meta.lane_sizes, reads)} --chunk ${chunk}/${meta.chunks} ${reference ? '--reference reference.fa' : ''} \\
        --threads ${task.cpus} ${task.ext.args ?: ''} -o mapped
    """

    stub:
    """
    mkdir mapped
    """
}

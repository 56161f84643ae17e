// `meta.lanes` numbers the files of each lane.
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
    def lanes = meta.lanes.collect { lane -> '--reads ' + lane.collect { number -> reads[number] }.join(' ') }.join(' ')
    """
    svweave_map.py graph ${lanes} --chunk ${chunk}/${meta.chunks} ${reference ? '--reference reference.fa' : ''} \\
        --threads ${task.cpus} ${task.ext.args ?: ''} -o mapped
    """

    stub:
    """
    mkdir mapped
    """
}

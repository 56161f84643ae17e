process SIMULATE_READS {
    tag "${meta.id}"
    label 'process_single'
    label "keep_going_${params.keep_going}"
    ext gigabytes: { 3 * task.ext.gb.call(assemblies) }
    ext hours: { task.ext.gb.call(assemblies) }

    input:
    tuple val(meta), path(assemblies, stageAs: 'assembly?.fa', arity: '1..*')
    val code_digest

    output:
    tuple val(meta), path('reads_?.fq.gz', arity: '2'), emit: reads

    script:
    """
    ${task.ext.memory_check}
    svweave_simulate.py reads ${assemblies} --seed ${meta.seed} ${task.ext.args ?: ''} -o reads
    """

    stub:
    """
    touch reads_1.fq.gz reads_2.fq.gz
    """
}

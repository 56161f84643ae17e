process SIMULATE_READS {
    tag "${meta.id}"
    label 'process_single'
    label "keep_going_${params.keep_going}"
    ext(
        gigabytes: { 3 * task.ext.gb.call(assemblies) },
        hours: { task.ext.gb.call(assemblies) }
    )

    input:
    tuple val(meta), path(assemblies, stageAs: 'assembly?.fa', arity: '1..*')
    val code_digest

    output:
    tuple val(meta), path('reads_?.fq.gz', arity: '2'), emit: reads

    script:
    """
    ${task.ext.memory_check}
    svweave_simulate.py reads ${assemblies} --seed ${meta.seed} --depth ${params.simulate_depth} \\
        ${task.ext.args ?: ''} -o reads
    """

    stub:
    """
    echo ${params.simulate_depth.toString().toDouble() * task.ext.largest_gb.call(assemblies)} | tee reads_2.fq.gz \\
        > reads_1.fq.gz
    """
}

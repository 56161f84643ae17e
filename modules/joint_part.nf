process JOINT_PART {
    tag "${meta.graph}, ${part}/${parts}"
    label 'process_medium'
    // Each thread holds a window of all samples, which is shorter where they are many.
    ext(
        gigabytes: { 0.15 * task.ext.gb.call(graph) + task.cpus * Math.min(evidence.size(), 200) / 150 },
        hours: { 2 * task.ext.gb.call(graph) * evidence.size() / parts / 100 }
    )

    input:
    tuple(
        val(meta),
        val(part),
        val(parts),
        path(model, stageAs: 'model.json'),
        path(graph, stageAs: 'graph'),
        path(evidence, stageAs: 'evidence/*', arity: '1..*')
    )
    val code_digest

    output:
    tuple val(meta), val(parts), path("${part}.vcf.gz"), path("${part}.tsv"), emit: part

    script:
    """
    ${task.ext.memory_check}
    svweave_joint.py graph ${evidence} ${meta.flags} --model model.json --part ${part} \\
        --threads ${task.cpus} ${task.ext.args ?: ''} --ancestry ${part}.tsv -o ${part}.vcf.gz
    """

    stub:
    """
    touch ${part}.vcf.gz ${part}.tsv
    """
}

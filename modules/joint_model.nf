process JOINT_MODEL {
    tag "${meta.graph}"
    label 'process_medium'
    ext(
        gigabytes: { 0.15 * task.ext.gb.call(graph) + Math.min(evidence.size(), 200) / 100 },
        hours: { 0.1 * task.ext.gb.call(graph) }
    )
    publishDir path: { "${params.outdir}/summaries" }, mode: 'copy', failOnError: true, pattern: '*.json'

    input:
    tuple val(meta), path(graph, stageAs: 'graph'), path(evidence, stageAs: 'evidence/*', arity: '1..*')
    val code_digest

    output:
    tuple val(meta), path("${meta.graph}.joint.json"), emit: model

    script:
    """
    ${task.ext.memory_check}
    svweave_joint_model.py graph ${evidence} ${meta.flags} --threads ${task.cpus} ${task.ext.args ?: ''} \\
        -o ${meta.graph}.joint.json
    """

    stub:
    """
    echo '{"parts": 2}' > ${meta.graph}.joint.json
    """
}

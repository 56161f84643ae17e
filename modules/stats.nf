process STATS {
    tag "${name}"
    label 'process_single'
    ext(
        gigabytes: { 0.05 * task.ext.gb.call(results) },
        hours: { 0.05 * task.ext.gb.call(results) }
    )
    publishDir path: { "${params.outdir}/summaries" }, mode: 'copy', failOnError: true

    input:
    tuple val(name), path(results, stageAs: 'result?', arity: '1..*')
    val code_digest

    output:
    path "${name}.json", emit: summary

    script:
    """
    ${task.ext.memory_check}
    svweave_stats.py ${results} ${task.ext.args ?: ''} -o ${name}.json
    """

    stub:
    """
    touch ${name}.json
    """
}

process STATS {
    tag "${name}"
    label 'process_single'
    publishDir path: { "${params.outdir}/summaries" }, mode: 'copy', failOnError: true

    input:
    tuple val(name), path(results, stageAs: 'result?', arity: '1..*')
    val code_digest

    output:
    path "${name}.json", emit: summary

    script:
    """
    svweave_stats.py ${results} -o ${name}.json
    """

    stub:
    """
    touch ${name}.json
    """
}

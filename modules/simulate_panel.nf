// The stub is the real thing: it takes seconds, and the plan needs its samplesheet.
process SIMULATE_PANEL {
    label 'process_single'
    publishDir path: { "${params.outdir}" }, mode: 'copy', failOnError: true

    input:
    val code_digest

    output:
    path 'input', emit: folder

    script:
    """
    svweave_simulate.py panel --seed ${params.seed} ${task.ext.args ?: ''} -o input
    """

    stub:
    """
    svweave_simulate.py panel --seed ${params.seed} ${task.ext.args ?: ''} -o input
    """
}

include { quote } from './shell'

// The stub is the real thing: the pipeline takes its shape from the plan.
process PLAN {
    label 'process_single'
    publishDir path: { "${params.outdir}" }, mode: 'copy', failOnError: true

    input:
    tuple path(samplesheet, stageAs: 'samplesheet'), val(options)
    path ploidy_file, stageAs: 'ploidy.txt'
    val code_digest

    output:
    path 'svweave-run.json', emit: plan

    script:
    """
    svweave_plan.py --input samplesheet ${options.collect { option -> quote(option) }.join(' ')} \\
        ${ploidy_file ? '--ploidy-file-copy ploidy.txt' : ''} -o svweave-run.json
    """

    stub:
    """
    svweave_plan.py --input samplesheet ${options.collect { option -> quote(option) }.join(' ')} \\
        ${ploidy_file ? '--ploidy-file-copy ploidy.txt' : ''} -o svweave-run.json
    """
}

process REPORT {
    label 'process_single'
    ext(
        gigabytes: { 20 * task.ext.gb.call(summaries) },
        hours: { task.ext.gb.call(summaries) }
    )
    publishDir path: { "${params.outdir}" }, mode: 'copy', failOnError: true

    input:
    path plan, stageAs: 'plan.json'
    path summaries, stageAs: 'summaries/*'
    path ancestry, stageAs: 'ancestry.tsv'
    val code_digest

    output:
    path 'multiqc_report.html', emit: report
    path 'tables', emit: tables
    path 'pipeline_info/software_versions.yml', emit: versions

    script:
    """
    ${task.ext.memory_check}
    svweave_report.py summaries --plan plan.json ${ancestry ? '--ancestry ancestry.tsv' : ''} \\
        ${task.ext.args ?: ''} --outdir .
    """

    stub:
    """
    mkdir tables pipeline_info
    touch multiqc_report.html pipeline_info/software_versions.yml
    """
}

process REPORT {
    label 'process_single'
    publishDir path: { "${params.outdir}" }, mode: 'copy', failOnError: true

    input:
    path plan, stageAs: 'plan.json'
    path summaries, stageAs: 'summaries/*'
    val code_digest

    output:
    path 'multiqc_report.html', emit: report
    path 'tables', emit: tables
    path 'pipeline_info/software_versions.yml', emit: versions

    script:
    """
    svweave_report.py summaries --plan plan.json --outdir .
    """

    stub:
    """
    mkdir tables pipeline_info
    touch multiqc_report.html pipeline_info/software_versions.yml
    """
}

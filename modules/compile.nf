// Compiles the kernels once, before the tasks fan out. Every other task takes the digest from here, so it
// waits for this one, and -resume repeats it when the package has changed.
process COMPILE {
    label 'process_low'
    publishDir path: { "${params.outdir}/pipeline_info" }, mode: 'copy', failOnError: true

    input:
    val code_digest

    output:
    val code_digest, emit: code_digest
    path 'software_versions.json', emit: versions

    script:
    """
    svweave_compile.py --threads ${task.cpus} --versions software_versions.json
    """

    stub:
    """
    echo '{}' > software_versions.json
    """
}

process ALIGN {
    tag "${meta.query} to ${meta.target}"
    label 'process_medium'
    ext(
        gigabytes: { 8 * task.ext.largest_gb.call([query, target]) },
        work: { 8 * task.ext.gb.call(query) },
        hours: { 1.5 * task.ext.gb.call(query) }
    )
    publishDir path: { "${params.outdir}/alignments" }, mode: 'copy', failOnError: true

    input:
    tuple val(meta), path(query, stageAs: 'query.fa'), path(target, stageAs: 'target.fa')
    val code_digest

    output:
    tuple val(meta), path('*.paf.gz'), emit: paf

    script:
    """
    ${task.ext.memory_check}
    svweave_align.py --threads ${task.cpus} query.fa target.fa ${task.ext.args ?: ''} \\
        -o ${meta.query}.to.${meta.target}.paf.gz
    """

    stub:
    """
    touch ${meta.query}.to.${meta.target}.paf.gz
    """
}

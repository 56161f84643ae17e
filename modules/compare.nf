process COMPARE {
    tag "${meta.id} in ${meta.set}"
    label 'process_single'
    label "keep_going_${params.keep_going}"
    ext(
        gigabytes: { 4 * task.ext.gb.call(reference) },
        hours: { task.ext.gb.call(reference) }
    )
    publishDir path: { "${params.outdir}/summaries" }, mode: 'copy', failOnError: true

    input:
    tuple val(meta), path(assembly, stageAs: 'assembly?'), path(vcf, stageAs: 'vcf?'), path(bare, stageAs: 'bare?')
    tuple path(assembly_calls, stageAs: 'assembly_calls.vcf.gz'), path(vcf_calls, stageAs: 'vcf_calls.vcf.gz')
    path reference, stageAs: 'reference.fa'
    val code_digest

    output:
    path '*.delta.json', emit: summary

    script:
    """
    ${task.ext.memory_check}
    svweave_compare.py --assembly ${assembly} --vcf ${vcf} --reference ${bare} \\
        --assembly-calls ${assembly_calls} --vcf-calls ${vcf_calls} --fasta reference.fa \\
        --threads ${task.cpus} ${task.ext.args ?: ''} -o ${meta.id}.${meta.set}.delta.json
    """

    stub:
    """
    touch ${meta.id}.${meta.set}.delta.json
    """
}

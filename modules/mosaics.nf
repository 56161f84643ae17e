include { repeated } from './shell'

// Genotypes simulated samples that are like the run's own, on both graphs of a set.
process MOSAICS {
    tag "${meta.set}"
    label 'process_medium'
    ext(
        gigabytes: { 3 * task.ext.gb.call(reference) + 0.9 * task.ext.gb.call(assembly_graph) },
        hours: { 0.1 * task.ext.gb.call(assemblies) + 0.3 * task.ext.gb.call(assembly_graph) }
    )
    publishDir path: { "${params.outdir}/summaries" }, mode: 'copy', failOnError: true

    input:
    tuple(
        val(meta),
        path(assemblies, stageAs: 'assembly?.fa', arity: '1..*'),
        path(assembly_graph, stageAs: 'assembly_graph'),
        path(vcf_graph, stageAs: 'vcf_graph'),
        path(identities, stageAs: 'like/*', arity: '1..*')
    )
    path reference, stageAs: 'reference.fa'
    val code_digest

    output:
    path '*.mosaics.json', emit: summary

    script:
    """
    ${task.ext.memory_check}
    svweave_mosaics.py --reference reference.fa ${assemblies} ${repeated('--label', meta.labels)} \\
        --assembly-graph assembly_graph --vcf-graph vcf_graph --like ${identities} --method ${meta.method} \\
        --seed ${meta.seed} --threads ${task.cpus} ${task.ext.args ?: ''} -o ${meta.set}.mosaics.json
    """

    stub:
    """
    touch ${meta.set}.mosaics.json
    """
}

include { repeated } from './shell'

process GUIDE_TREE {
    label 'process_low'
    ext(
        gigabytes: { 5 * task.ext.largest_gb.call(assemblies.toList() + [reference]) },
        hours: { 0.1 * task.ext.gb.call(assemblies) }
    )
    publishDir path: { "${params.outdir}" }, mode: 'copy', failOnError: true, pattern: 'guide_tree'

    input:
    tuple val(meta), path(assemblies, stageAs: 'assembly?.fa', arity: '1..*')
    path reference, stageAs: 'reference.fa'
    val code_digest

    output:
    path 'guide_tree', emit: folder
    path 'guide_tree/guide_tree.json', emit: summary

    script:
    def sets = repeated('--set', meta.sets.collect { ids -> ids.join(',') })
    """
    ${task.ext.memory_check}
    svweave_guide_tree.py --reference reference.fa ${assemblies} ${repeated('--label', meta.labels)} ${sets} \\
        --threads ${task.cpus} ${task.ext.args ?: ''} -o guide_tree
    """

    stub:
    """
    mkdir guide_tree
    echo '{"pairs": ${meta.sets.collect { _ids -> [] }}}' > guide_tree/guide_tree.json
    """
}

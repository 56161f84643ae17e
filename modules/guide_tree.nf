include { labels } from './shell'

process GUIDE_TREE {
    label 'process_low'
    publishDir path: { "${params.outdir}" }, mode: 'copy', failOnError: true, pattern: 'guide_tree'

    input:
    tuple val(meta), path(assemblies, stageAs: 'assembly?.fa', arity: '1..*')
    path reference, stageAs: 'reference.fa'
    val code_digest

    output:
    path 'guide_tree', emit: folder
    path 'guide_tree/guide_tree.json', emit: summary

    script:
    def sets = meta.sets.collect { ids -> "--set=${ids.join(',')}" }.join(' ')
    """
    svweave_guide_tree.py --threads ${task.cpus} --reference reference.fa ${assemblies} ${labels(meta.assemblies)} ${sets} -o guide_tree
    """

    stub:
    """
    mkdir guide_tree
    echo '{"pairs": []}' > guide_tree/guide_tree.json
    """
}

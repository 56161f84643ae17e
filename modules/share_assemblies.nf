include { repeated } from './shell'

process SHARE_ASSEMBLIES {
    tag "${meta.id}"
    label 'process_low'
    ext gigabytes: { 5 * task.ext.gb.call(reference) }
    ext hours: { 0.05 * task.ext.gb.call(assemblies) }

    input:
    tuple val(meta), path(assemblies, stageAs: 'assembly?.fa', arity: '1..*'), path(pafs, stageAs: 'pafs/*')
    path reference, stageAs: 'reference.fa'
    val code_digest

    output:
    tuple val(meta), path('shares/share*', type: 'dir', arity: '1..*'), emit: shares

    script:
    """
    ${task.ext.memory_check}
    svweave_share_assemblies.py --reference reference.fa ${assemblies} ${repeated('--label', meta.labels)} \\
        --alignments pafs --threads ${task.cpus} -o shares
    """

    stub:
    """
    mkdir -p shares/share0
    touch shares/share0/0.letters.npy
    """
}

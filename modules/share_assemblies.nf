include { repeated } from './shell'

process SHARE_ASSEMBLIES {
    tag "${meta.id}"
    label 'process_low'
    ext(
        gigabytes: { 5 * task.ext.gb.call(reference) },
        hours: { 0.05 * task.ext.gb.call(assemblies) }
    )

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
        --alignments pafs --threads ${task.cpus} ${task.ext.args ?: ''} -o shares
    """

    stub:
    // The bases are not read, so they are taken to be ten chromosomes, or parts of at least 20 Mb.
    def parts = [10, [1, (task.ext.gb.call(reference) / 0.02) as Integer].max()].min()
    """
    for part in \$(seq 0 ${parts - 1}); do
        mkdir -p shares/share\$part
        for member in \$(seq 0 ${assemblies.size()}); do
            echo ${task.ext.gb.call(reference) / parts} > shares/share\$part/\$member.letters.npy
        done
    done
    """
}

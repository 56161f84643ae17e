include { alternates ; quote ; repeated } from './shell'

// Builds both graphs without one sample, and genotypes and scores it on them.
process CROSS_VALIDATE {
    tag "${meta.id} left out of ${meta.set}"
    label 'process_medium'
    label "keep_going_${params.keep_going}"
    ext(
        gigabytes: { 15 * task.ext.gb.call(reference) },
        work: { task.ext.gb.call(assemblies) },
        hours: { 0.3 * task.ext.gb.call(assemblies) + 0.3 * task.ext.gb.call(reads) }
    )
    publishDir path: { "${params.outdir}/summaries" }, mode: 'copy', failOnError: true, pattern: '*.json'
    publishDir path: { "${params.outdir}" }, mode: 'copy', failOnError: true, pattern: 'cross_validation/*/*'

    input:
    tuple(
        val(meta),
        path(assemblies, stageAs: 'assembly?.fa', arity: '1..*'),
        path(pafs, stageAs: 'pafs/*'),
        path(reads, stageAs: 'reads?', arity: '0..*'),
        path(calls, stageAs: 'calls/*', arity: '0..*'),
        path(identities, stageAs: 'like/*', arity: '0..*')
    )
    path reference, stageAs: 'reference.fa'
    path cram_reference, stageAs: 'aligned_to.fa'
    path ploidy_file, stageAs: 'ploidy.txt'
    val code_digest

    output:
    path '*.left_out.json', emit: summary
    path 'cross_validation/*/*', type: 'dir', emit: calls

    script:
    def lanes = reads ? meta.lane_numbers.collect { numbers -> '--reads ' + reads.toList()[numbers].join(' ') } : []
    def options = lanes + [
        calls ? "--depth-of ${calls}" : '',
        identities ? "--like ${identities}" : '',
        "--calls cross_validation/${meta.set}/${meta.id}",
        meta.flags,
        meta.sex ? quote("--sex=${meta.sex}") : '',
        cram_reference ? '--cram-reference aligned_to.fa' : '',
        ploidy_file ? '--ploidy-file ploidy.txt' : '',
        alternates(params),
    ]
    """
    ${task.ext.memory_check}
    ${meta.link_indexes}
    svweave_cross_validate.py --reference reference.fa ${assemblies} ${repeated('--label', meta.labels)} \\
        --alignments pafs ${quote('--sample=' + meta.name)} ${options.findAll().join(' ')} --ploidy ${meta.ploidy} \\
        --seed ${meta.seed} --threads ${task.cpus} ${task.ext.args ?: ''} -o ${meta.id}.${meta.set}.left_out.json
    """

    stub:
    """
    mkdir -p cross_validation/${meta.set}/${meta.id}
    touch ${meta.id}.${meta.set}.left_out.json
    """
}

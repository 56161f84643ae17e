// This module is included several times, and so includes nothing itself; see map.nf.
process GENOTYPE {
    tag "${meta.id} on ${meta.graph}"
    label 'process_medium'
    label "keep_going_${params.keep_going}"
    ext(
        // Where SVs are dense, as in a real plant, most reads become evidence, and their mapping is large.
        gigabytes: {
            def share = meta.source in ['bam', 'kmer'] && meta.graph != 'discovered' ? 0.4 : 0.9
            share * task.ext.gb.call(graph) + (meta.source == 'mapped' ? 0.5 * task.ext.gb.call(reads) : 0)
        },
        // Counting k-mers waits for gzip, and has no use for more than eight cores.
        work: { [task.ext.gb.call(graph) + task.ext.gb.call(reads), meta.source == 'kmer' ? 8 : 24].min() },
        hours: { 0.3 * task.ext.gb.call(graph) + 0.05 * task.ext.gb.call(reads) }
    )
    publishDir path: { "${params.outdir}/genotypes/${meta.graph}" }, mode: 'copy', failOnError: true, pattern: '*.gz*'
    publishDir path: { "${params.outdir}/summaries" }, mode: 'copy', failOnError: true, pattern: '*.json'
    publishDir path: { "${params.outdir}" }, mode: 'copy', failOnError: true, pattern: 'evidence/*/*'

    input:
    tuple(
        val(meta),
        val(known),
        path(graph, stageAs: 'graph'),
        path(kmers, stageAs: 'kmers'),
        path(reads, stageAs: 'reads?', arity: '1..*')
    )
    path cram_reference, stageAs: 'reference.fa'
    path ploidy_file, stageAs: 'ploidy.txt'
    val code_digest

    output:
    tuple val(meta), path("${meta.id}.vcf.gz"), emit: vcf
    path '*.vcf.gz.*', emit: index
    path '*.json', emit: summaries
    tuple val(meta), path('evidence/*/*', type: 'dir'), optional: true, emit: evidence

    script:
    def lanes = meta.source == 'mapped' ? [] : meta.lane_numbers.collect { lane -> reads.toList()[lane].join(' ') }
    def sources = [
        mapped: "--mapped ${reads}",
        bam: "--bam ${lanes.join(' ')}",
    ]
    def options = [
        sources[meta.source] ?: lanes.collect { files -> "--reads ${files}" }.join(' '),
        known.flags,
        kmers ? '--method kmer --kmer-index kmers' : '',
        cram_reference && meta.source != 'mapped' ? '--reference reference.fa' : '',
        known.quoted_sex ? '--sex=' + known.quoted_sex : '',
        known.is_pool ? '--pool' : '',
        ploidy_file ? '--ploidy-file ploidy.txt' : '',
        known.is_joint ? "--evidence evidence/${meta.graph}/${meta.id}" : '',
        meta.graph in ['discovered', 'augmented'] ? '' : "--identity ${meta.id}.${meta.graph}.identity.json",
    ]
    """
    ${task.ext.memory_check}
    ${meta.source == 'mapped' ? '' : meta.link_indexes}
    svweave_genotype.py graph ${options.findAll().join(' ')} --sample=${meta.quoted_name} \\
        --ploidy ${known.ploidy} --threads ${task.cpus} ${task.ext.args ?: ''} -o ${meta.id}.vcf.gz
    svweave_stats.py ${meta.id}.vcf.gz -o ${meta.id}.${meta.graph}.calls.json
    ${meta.source == 'mapped' ? "svweave_stats.py ${reads} -o ${meta.id}.${meta.graph}.mapping.json" : ''}
    """

    stub:
    def kept = "evidence/${meta.graph}/${meta.id}"
    """
    ${known.is_joint ? "mkdir -p ${kept}; echo ${0.004 * task.ext.gb.call(graph)} > ${kept}/arrays" : ''}
    touch ${meta.id}.vcf.gz ${meta.id}.vcf.gz.tbi ${meta.id}.${meta.graph}.{calls,identity}.json
    """
}

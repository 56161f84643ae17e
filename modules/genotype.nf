include { listed ; quote } from './shell'

process GENOTYPE {
    tag "${meta.id} on ${meta.graph}"
    label 'process_medium'
    publishDir path: { "${params.outdir}/genotypes/${meta.graph}" }, mode: 'copy', failOnError: true, pattern: '*.vcf.gz*'
    publishDir path: { "${params.outdir}/summaries" }, mode: 'copy', failOnError: true, pattern: '*.json'

    input:
    tuple val(meta), path(graph, stageAs: 'graph'), path(kmers, stageAs: 'kmers'), path(evidence, stageAs: 'evidence?', arity: '1..*'), path(indexes, stageAs: 'index?')
    val code_digest

    output:
    tuple val(meta), path("${meta.id}.vcf.gz"), emit: vcf
    path '*.vcf.gz.*', emit: index
    path '*.json', emit: summaries

    script:
    def lanes = meta.source in ['map', 'kmer'] ? meta.lanes.collect { lane -> '--reads ' + lane.collect { number -> evidence[number] }.join(' ') }.join(' ') : ''
    def source = [mapped: "--mapped ${evidence}", bam: "--bam ${evidence}", map: lanes, kmer: "${lanes} --method kmer --kmer-index kmers"]
    // htslib looks for an index beside its file.
    def linking = listed(indexes).withIndex().collect { index, number -> "ln -s ${index} ${evidence[number]}.${meta.indexes[number].tokenize('.').last()}" }.join('; ')
    """
    ${linking}
    svweave_genotype.py graph ${source[meta.source]} ${quote('--sample=' + meta.name)} --ploidy ${meta.ploidy} \\
        --threads ${task.cpus} ${task.ext.args ?: ''} -o ${meta.id}.vcf.gz
    svweave_stats.py ${meta.id}.vcf.gz -o ${meta.id}.${meta.graph}.calls.json
    ${meta.source == 'mapped' ? "svweave_stats.py ${evidence} -o ${meta.id}.${meta.graph}.mapping.json" : ''}
    """

    stub:
    """
    touch ${meta.id}.vcf.gz ${meta.id}.vcf.gz.tbi ${meta.id}.${meta.graph}.calls.json
    """
}

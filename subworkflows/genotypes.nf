include { COHORT } from '../modules/cohort'
include { EVALUATE } from '../modules/evaluate'
include { GENOTYPE } from '../modules/genotype'
include { KMER_INDEX } from '../modules/kmer_index'
include { MAP } from '../modules/map'
include { SIMULATE_READS } from '../modules/simulate_reads'
include { assemblyFile ; eachChunk ; gatherChunks ; userFile } from './files'

// Each chunk decompresses all of the sample's reads, so very many of them would gain nothing.
def withChunks(meta, reads) {
    def chunks = Math.ceil(reads.sum { file -> file.size() } / (params.chunk_size.toString().toDouble() * 1e9)) as Integer
    return [meta + [chunks: Math.max(1, Math.min(chunks, params.max_chunks.toString().toInteger()))], reads]
}

def indexOf(bam) {
    def names = ['bai', 'csi', 'crai'].collectMany { suffix -> [bam.name + '.' + suffix, bam.baseName + '.' + suffix] }
    return names.collect { name -> bam.resolveSibling(name) }.find { index -> index.exists() } ?: error("${bam}: has no index; run samtools index, or use --method map")
}

// Every sample on every graph, each scored where it has a truth, and one cohort VCF for each graph.
workflow GENOTYPES {
    take:
    plans
    graphs
    alignments
    reference
    samplesheet
    code_digest

    main:
    samples = plans.flatMap { plan ->
        plan.samples.collect { sample ->
            def source = plan.options.method == 'map' ? 'mapped' : plan.options.method == 'kmer' ? 'kmer' : sample.has_bam ? 'bam' : 'map'
            def paths = sample.lanes.flatten()
            def lanes = sample.lanes.collect { lane -> lane.collect { path -> paths.indexOf(path) } } ?: [[0, 1]]
            def indexes = source == 'bam' ? paths.collect { path -> indexOf(file(path, glob: false)).toUriString() } : []
            [sample.subMap('id', 'name', 'ploidy', 'seed') + [source: source, lanes: lanes, indexes: indexes], sample, plan]
        }
    }
    SIMULATE_READS(
        samples.filter { _meta, sample, _plan -> !sample.lanes }.map { meta, sample, plan -> [meta, sample.assemblies.collect { id -> assemblyFile(plan, id) }] },
        code_digest,
    )
    reads = samples
        .filter { _meta, sample, _plan -> sample.lanes }
        .map { meta, sample, _plan -> [meta, sample.lanes.flatten().collect { path -> userFile(path) }] }
        .mix(SIMULATE_READS.out.reads)
        .map { meta, files -> withChunks(meta, files) }

    jobs = reads.combine(graphs).map { sample, files, graph_meta, graph -> [sample + graph_meta, graph, files] }
    MAP(jobs.filter { meta, _graph, _files -> meta.source == 'mapped' }.flatMap { meta, graph, files -> eachChunk(meta, graph, files) }, reference, code_digest)
    KMER_INDEX(graphs.combine(plans.filter { plan -> plan.options.method == 'kmer' }).map { meta, graph, _plan -> [meta, graph] }, code_digest)
    kmers = KMER_INDEX.out.index.toList().map { found -> found.collectEntries { meta, index -> [(meta.graph): index] } }
    direct = jobs
        .filter { meta, _graph, _files -> meta.source != 'mapped' }
        .combine(kmers)
        .map { meta, graph, files, by_graph ->
            [meta, graph, by_graph[meta.graph] ?: [], files, meta.indexes.collect { path -> userFile(path) }]
        }
    GENOTYPE(jobs.join(gatherChunks(MAP.out.mapped)).map { meta, graph, _files, mapped -> [meta, graph, [], mapped, []] }.mix(direct), code_digest)
    calls = GENOTYPE.out.vcf

    EVALUATE(
        calls.combine(plans).combine(alignments).flatMap { meta, vcf, plan, pafs ->
            def sample = plan.samples.find { each -> each.id == meta.id }
            def truth = sample.truth ? [userFile(sample.truth)] : sample.assemblies.collect { id -> assemblyFile(plan, id) }
            plan.reference && truth ? [[meta, vcf, truth, sample.truth ? [] : sample.assemblies.collect { id -> pafs[[id, plan.reference.id]] }]] : []
        },
        reference,
        code_digest,
    )
    COHORT(
        calls.map { meta, vcf -> [meta.graph, [meta.id, vcf]] }.groupTuple().map { graph, named -> [graph, named.toSorted { each -> each[0] }.collect { each -> each[1] }] },
        plans.combine(samplesheet).map { plan, sheet -> plan.samples.any { sample -> sample.group } ? userFile(sheet.toUriString()) : [] }.first(),
        plans.map { plan -> plan.options.annotation ? userFile(plan.options.annotation) : [] },
        code_digest,
    )
    summaries = GENOTYPE.out.summaries.flatten().mix(EVALUATE.out.summary, COHORT.out.summary)

    emit:
    reads
    calls
    summaries
}

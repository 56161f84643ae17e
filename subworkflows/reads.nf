include { CHECK_SHARED } from '../modules/check_shared'
include { quote } from '../modules/shell'
include { SIMULATE_READS } from '../modules/simulate_reads'
include { SPLIT_READS } from '../modules/split_reads'
include { assemblyFiles ; firstExisting ; firstMissing ; indexLinks ; orderOf ; readFiles ; userFiles } from './files'

// PLAN may run in a container, which cannot see the files, so they are looked for here.
def problemWith(paths) {
    def missing = firstMissing(paths)
    return missing ? "${missing}: cannot be read: No such file or directory" : null
}

def problemWithReads(sample) {
    def number = sample.index_places.findIndexOf { places -> sample.source == 'bam' && !firstExisting(places) }
    def unindexed = number < 0 ? null : "${sample.lanes[number][0]}: has no index; make one, or use --method map"
    return problemWith(sample.lanes.flatten()) ?: unindexed
}

// Only what mapping depends on, so that -resume does not map again when a sample's sex or group is corrected.
def sampleMeta(sample) {
    def files = [link_indexes: indexLinks(sample), file_order: orderOf(sample.lanes ?: sample.assembly_files)]
    return sample.subMap('id', 'seed', 'source', 'lane_numbers') + files + [quoted_name: quote(sample.name)]
}

// Each chunk loads the whole graph, so very many of them would gain nothing.
def withChunks(meta, reads) {
    def gigabytes = reads.sum { file -> file.size() } / 1e9
    def chunks = Math.ceil(gigabytes / params.chunk_size.toString().toDouble()) as Integer
    return [meta + [chunks: Math.max(1, Math.min(chunks, params.max_chunks.toString().toInteger()))], reads]
}

// Without a FASTA, only a graph can decode a CRAM.
def canSplit(files, plan) {
    return plan.cram_reference || !files.any { path -> path.name.toLowerCase().endsWith('.cram') }
}

// Each sample's reads, its own or simulated: as its genotyping takes them, and as mapping does.
// Also the id and problem of each sample that lacks a file.
workflow READS {
    take:
    plans
    cram_reference
    code_digest

    main:
    samples = plans.flatMap { plan -> plan.samples }
    failures = samples
        .map { sample -> [sample.id, problemWithReads(sample) ?: problemWith(sample.truth_files)] }
        .filter { _id, problem -> problem }

    usable = samples
        .filter { sample -> !problemWithReads(sample) }
        .branch { sample ->
            sharing: sample.unchecked_shared
            sequenced: sample.lanes
            simulated: true
        }
    genomes = usable.simulated
        .combine(plans)
        .map { sample, plan -> [sampleMeta(sample), assemblyFiles(plan, sample.assemblies)] }
    SIMULATE_READS(genomes, code_digest)

    CHECK_SHARED(usable.sharing.map { sample -> [sampleMeta(sample), userFiles(sample.unchecked_shared)] }, code_digest)
    whole = usable.sharing
        .map { sample -> [sampleMeta(sample), sample] }
        .join(CHECK_SHARED.out.passed)
        .map { _meta, sample -> sample }
        .mix(usable.sequenced)
        .map { sample -> [sampleMeta(sample), readFiles(sample)] }
        .mix(SIMULATE_READS.out.reads)
        .map { meta, files -> withChunks(meta, files) }
        .combine(plans)
        .branch { meta, files, plan ->
            large: meta.chunks > 1 && (meta.source == 'mapped' || plan.compares) && canSplit(files, plan)
            return [meta, files]
            other: true
            return [meta, files]
        }
    SPLIT_READS(whole.large, cram_reference, code_digest)
    shares = SPLIT_READS.out.chunks.map { meta, files -> [meta + [is_split: true], files] }
    to_map = whole.other.mix(shares)
    reads = whole.other.mix(
        shares.filter { meta, _files -> meta.source == 'mapped' },
        whole.large.filter { meta, _files -> meta.source != 'mapped' },
    )

    emit:
    reads
    to_map
    failures
}

include { CHECK_SHARED } from '../modules/check_shared'
include { quote } from '../modules/shell'
include { SIMULATE_READS } from '../modules/simulate_reads'
include { assemblyFiles ; firstExisting ; firstMissing ; userFiles } from './files'

// PLAN may run in a container, which cannot see the files, so they are looked for here.
def problemWith(paths) {
    def missing = firstMissing(paths)
    return missing ? "${missing}: cannot be read: No such file or directory" : null
}

def problemWithReads(sample) {
    def number = sample.index_places.findIndexOf { places -> !firstExisting(places) }
    def unindexed = number < 0 ? null : "${sample.lanes[number][0]}: has no index; make one, or use --method map"
    return problemWith(sample.lanes.flatten()) ?: unindexed
}

// Only what mapping depends on, so that -resume does not map again when a sample's sex or group is corrected.
def sampleMeta(sample) {
    return sample.subMap('id', 'seed', 'source', 'lane_numbers') + [quoted_name: quote(sample.name)]
}

// Each chunk decompresses all of the sample's reads, so very many of them would gain nothing.
def withChunks(meta, reads) {
    def gigabytes = reads.sum { file -> file.size() } / 1e9
    def chunks = Math.ceil(gigabytes / params.chunk_size.toString().toDouble()) as Integer
    return [meta + [chunks: Math.max(1, Math.min(chunks, params.max_chunks.toString().toInteger()))], reads]
}

// Each sample's reads, its own or simulated; and the id and problem of each sample that lacks a file.
workflow READS {
    take:
    plans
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
    reads = usable.sharing
        .map { sample -> [sampleMeta(sample), sample] }
        .join(CHECK_SHARED.out.passed)
        .map { _meta, sample -> sample }
        .mix(usable.sequenced)
        .map { sample -> [sampleMeta(sample), userFiles(sample.lanes.flatten())] }
        .mix(SIMULATE_READS.out.reads)
        .map { meta, files -> withChunks(meta, files) }

    emit:
    reads
    failures
}

include { COHORT } from '../modules/cohort'
include { EVALUATE } from '../modules/evaluate'
include { GENOTYPE } from '../modules/genotype'
include { KMER_INDEX } from '../modules/kmer_index'
include { MAP } from '../modules/map'
include { eachChunk ; firstExisting ; firstMissing ; gatherChunks ; optionalFile } from './files'
include { pafsOf ; userFile ; userFiles } from './files'

// Adds the sample's entry in the plan to each tuple that starts with its meta.
def withSample(tuples, plans) {
    return tuples.combine(plans).map { row -> row.init() + [row.last().samples.find { each -> each.id == row[0].id }] }
}

def genotypeInput(meta, graph, kmers, evidence, sample) {
    def indexes = sample.index_places.collect { places -> firstExisting(places) }
    def suffixes = indexes.collect { index -> index.tokenize('.').last() }
    def known = [ploidy: sample.ploidy, sex: sample.sex, index_suffixes: suffixes]
    return [meta, known, graph, kmers, evidence, userFiles(indexes)]
}

// Every sample on every graph, each scored where it has a truth, and one cohort VCF for each graph.
workflow GENOTYPES {
    take:
    plans
    reads
    graphs
    pafs
    reference
    cram_reference
    ploidy_file
    samplesheet
    code_digest

    main:
    jobs = reads
        .combine(graphs)
        .map { sample, files, graph_meta, graph -> [sample + graph_meta, graph, files] }
        .branch { meta, _graph, _files ->
            mapped: meta.source == 'mapped'
            kmer: meta.source == 'kmer'
            direct: true
        }

    MAP(jobs.mapped.flatMap { meta, graph, files -> eachChunk(meta, graph, files) }, cram_reference, code_digest)
    from_mappings = jobs.mapped
        .join(gatherChunks(MAP.out.mapped))
        .map { meta, graph, _files, folders -> [meta, graph, [], folders] }

    KMER_INDEX(jobs.kmer.map { meta, graph, _files -> [meta.graph, graph] }.unique(), code_digest)
    from_kmers = jobs.kmer
        .map { meta, graph, files -> [meta.graph, meta, graph, files] }
        .combine(KMER_INDEX.out.index, by: 0)
        .map { _id, meta, graph, files, kmers -> [meta, graph, kmers, files] }

    from_reads = jobs.direct.map { meta, graph, files -> [meta, graph, [], files] }
    genotype_input = withSample(from_mappings.mix(from_kmers, from_reads), plans)
        .map { meta, graph, kmers, evidence, sample -> genotypeInput(meta, graph, kmers, evidence, sample) }
    GENOTYPE(genotype_input, cram_reference, ploidy_file, code_digest)
    calls = GENOTYPE.out.vcf

    evaluate_input = withSample(calls, plans)
        .filter { _meta, _vcf, sample -> sample.truth_files && !firstMissing(sample.truth_files) }
        .combine(pafs)
        .map { meta, vcf, sample, found ->
            [meta, vcf, userFiles(sample.truth_files), pafsOf(found, sample.truth_pairs)]
        }
    EVALUATE(evaluate_input, reference, code_digest)

    cohort_input = withSample(calls, plans)
        .map { meta, vcf, sample -> [meta.graph, [id: meta.id, group: sample.group, vcf: vcf]] }
        .groupTuple(sort: { member -> member.id })
        .combine(samplesheet.map { sheet -> userFile(sheet.toUriString()) })
        .map { graph, members, sheet -> [graph, members.vcf, members.group.any() ? sheet : []] }
    COHORT(cohort_input, plans.map { plan -> optionalFile(plan.options.annotation) }, code_digest)
    summaries = GENOTYPE.out.summaries.flatten().mix(EVALUATE.out.summary, COHORT.out.summary)

    emit:
    calls
    summaries
}

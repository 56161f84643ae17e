include { COHORT } from '../modules/cohort'
include { EVALUATE } from '../modules/evaluate'
include { GENOTYPE } from '../modules/genotype'
include { KMER_INDEX } from '../modules/kmer_index'
include { MAP } from '../modules/map'
include { SORT_ALIGNMENTS } from '../modules/sort_alignments'
include { DISCOVERY } from './discovery'
include { JOINT } from './joint'
include { eachChunk ; firstMissing ; gatherChunks ; genotypeInput ; optionalFile } from './files'
include { pafsOf ; userFile ; userFiles ; withSample } from './files'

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
    aligned = jobs.mapped.join(gatherChunks(MAP.out.aligned)).map { meta, graph, _files, bams -> [meta, graph, bams] }
    SORT_ALIGNMENTS(aligned, code_digest)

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

    DISCOVERY(plans, reads, genotype_input, cram_reference, ploidy_file, code_digest)
    all_calls = calls.mix(DISCOVERY.out.calls)

    all_graphs = graphs
        .map { meta, graph -> [meta.graph, graph] }
        .mix(DISCOVERY.out.augmented.map { graph -> ['augmented', graph] })
    evaluate_input = withSample(all_calls, plans)
        .filter { _meta, _vcf, sample -> sample.truth_files && !firstMissing(sample.truth_files) }
        .map { meta, vcf, sample -> [meta.graph, meta, vcf, sample] }
        .combine(all_graphs, by: 0)
        .combine(pafs)
        .map { _id, meta, vcf, sample, graph, found ->
            [meta, vcf, graph, userFiles(sample.truth_files), pafsOf(found, sample.truth_pairs)]
        }
    EVALUATE(evaluate_input, reference, code_digest)

    cohort_input = withSample(all_calls, plans)
        .map { meta, vcf, sample -> [meta.graph, [id: meta.id, sample: sample, vcf: vcf]] }
        .groupTuple(sort: { member -> member.id })
        .join(all_graphs)
        .combine(samplesheet.map { sheet -> userFile(sheet.toUriString()) })
        .combine(plans)
        .map { id, members, graph, sheet, plan ->
            def options = [
                members.sample.group.any() ? '--groups samplesheet' : '',
                members.sample.any { own -> own.father || own.mother || own.sex } ? '--pedigree samplesheet' : '',
            ].findAll()
            [id, options, members.vcf, options ? sheet : [], plan.options.annotation && !plan.reference ? graph : []]
        }
    COHORT(cohort_input, plans.map { plan -> optionalFile(plan.options.annotation) }, reference, code_digest)

    JOINT(plans, all_graphs, GENOTYPE.out.evidence.mix(DISCOVERY.out.joint_evidence), code_digest)
    ancestry = JOINT.out.ancestry
    // A sample whose sorting fails is known to have failed by the time that the summaries end.
    summaries = GENOTYPE.out.summaries
        .flatten()
        .mix(SORT_ALIGNMENTS.out.alignments.filter { _files -> false })
        .mix(DISCOVERY.out.summaries, EVALUATE.out.summary, COHORT.out.summary, JOINT.out.summaries)

    emit:
    calls
    ancestry
    summaries
}

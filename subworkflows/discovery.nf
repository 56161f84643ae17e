include { AUGMENT } from '../modules/augment'
include { GENOTYPE as DISCOVER } from '../modules/genotype'
include { GENOTYPE as GENOTYPE_AUGMENTED } from '../modules/genotype'
include { MAP as MAP_AUGMENTED } from '../modules/map'
include { eachChunk ; gatherChunks ; genotypeInput ; withSample } from './files'

// Discover in each sample, augment one graph once, and genotype everyone on the result.
workflow DISCOVERY {
    take:
    plans
    reads
    genotype_input
    cram_reference
    ploidy_file
    code_digest

    main:
    first_round = genotype_input.filter { row -> row.first().is_discovered_on }
    discover_input = withSample(first_round, plans).map { meta, _known, graph, kmers, evidence, sample ->
        genotypeInput(meta + [graph: 'discovered'], graph, kmers, evidence, sample)
    }
    DISCOVER(discover_input, cram_reference, ploidy_file, code_digest)

    found = DISCOVER.out.vcf.map { _meta, vcf -> vcf }.collect(sort: { vcf -> vcf.name })
    base = first_round.map { _meta, _known, graph, _kmers, _evidence -> graph }.first()
    AUGMENT(base.combine(found.map { vcfs -> [vcfs] }), code_digest)

    jobs = reads
        .map { meta, files -> [meta.id, meta, files] }
        .join(DISCOVER.out.vcf.map { meta, _vcf -> [meta.id] })
        .combine(AUGMENT.out.graph)
        .map { _id, meta, files, graph -> [meta + [graph: 'augmented'], graph, files] }
        .branch { meta, _graph, _files ->
            mapped: meta.source == 'mapped'
            direct: true
        }
    chunks = jobs.mapped.flatMap { meta, graph, files -> eachChunk(meta, graph, files) }
    MAP_AUGMENTED(chunks, cram_reference, code_digest)
    evidence = jobs.mapped
        .join(gatherChunks(MAP_AUGMENTED.out.mapped))
        .map { meta, graph, _files, folders -> [meta, graph, folders] }
        .mix(jobs.direct)
    second_round = withSample(evidence, plans)
        .map { meta, graph, files, sample -> genotypeInput(meta, graph, [], files, sample) }
    GENOTYPE_AUGMENTED(second_round, cram_reference, ploidy_file, code_digest)
    calls = GENOTYPE_AUGMENTED.out.vcf
    summaries = DISCOVER.out.summaries.mix(GENOTYPE_AUGMENTED.out.summaries, AUGMENT.out.summary).flatten()

    emit:
    calls
    summaries
}

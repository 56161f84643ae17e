include { AUGMENT } from '../modules/augment'
include { DISCOVER_POOLED } from '../modules/discover_pooled'
include { GENOTYPE as DISCOVER } from '../modules/genotype'
include { GENOTYPE as GENOTYPE_AUGMENTED } from '../modules/genotype'
include { MAP as MAP_AUGMENTED } from '../modules/map'
include { eachChunk ; gatherChunks ; genotypeInput ; withSample } from './files'

// Discover in each sample, and for a joint call in pools of them. Augment one graph, and genotype everyone on that.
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

    base = first_round.map { _meta, _known, graph, _kmers, _evidence -> graph }.first()
    pooled_input = first_round
        .filter { _meta, known, _graph, _kmers, _folders -> known.is_joint }
        .map { meta, _known, _graph, _kmers, folders -> [meta.id, folders] }
        .join(DISCOVER.out.vcf.map { meta, _vcf -> [meta.id] })
        .toSortedList { one, other -> one[0] <=> other[0] }
        .filter { samples -> samples }
        .map { samples -> [samples.collect { _id, folders -> folders }] }
        .combine(base)
        .combine(plans)
        .map { folders, graph, plan ->
            def counts = folders.collect { own -> own.size() }
            [[folder_counts: counts, flags: plan.cohort_flags.join(' ')], graph, folders.collectMany { own -> own }]
        }
    DISCOVER_POOLED(pooled_input, code_digest)

    found = DISCOVER.out.vcf
        .map { _meta, vcf -> vcf }
        .mix(DISCOVER_POOLED.out.pools)
        .collect(sort: { vcf -> vcf.name })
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
    augmented = AUGMENT.out.graph
    joint_evidence = GENOTYPE_AUGMENTED.out.evidence

    emit:
    calls
    augmented
    joint_evidence
    summaries
}

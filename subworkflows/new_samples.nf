include { CROSS_VALIDATE } from '../modules/cross_validate'
include { GROWTH } from '../modules/growth'
include { MOSAICS } from '../modules/mosaics'
include { assemblyFiles ; assemblyMeta ; firstMissing ; indexLinks ; orderOf ; readFiles } from './files'

def pafsAmong(found, plan, ids) {
    def own = found.findAll { pair, _paf -> (ids + [plan.reference.id]).containsAll(pair) }
    return own.values().toSorted { paf -> paf.name }
}

// Of the samples without an assembly, on the set's assembly graph.
def identities(plan, set_id, summaries) {
    def ids = plan.sets.find { graph_set -> graph_set.id == set_id }.imitated
    def names = ids.collect { id -> "${id}.${set_id}.assembly.identity.json".toString() }.toSet()
    return summaries.findAll { summary -> summary.name in names }
}

def mosaicInput(plan, graph_set, graphs, summaries) {
    def options = [set: graph_set.id, method: plan.options.method == 'kmer' ? 'kmer' : 'map', seed: plan.options.seed]
    return [
        assemblyMeta(plan, graph_set.assemblies) + options,
        assemblyFiles(plan, graph_set.assemblies),
        graphs[graph_set.id + '.assembly'],
        graphs[graph_set.id + '.vcf'],
        identities(plan, graph_set.id, summaries),
    ]
}

// Reads are simulated at the depth of the other samples' calls, unless a depth is given.
def foldInput(plan, fold, found, summaries) {
    def sample = fold.sample
    def files = [link_indexes: indexLinks(sample), read_order: orderOf(sample.lanes)]
    def meta = sample.subMap('id', 'name', 'seed', 'ploidy', 'sex', 'lane_numbers') + files
    def flags = fold.flags.join(' ')
    def needs_depth = !sample.lanes && !plan.options.simulate_depth
    def names = plan.samples.collect { each -> "${each.id}.${plan.graphs.first().id}.calls.json".toString() }
    return [
        meta + assemblyMeta(plan, fold.assemblies) + [set: fold.set, flags: flags],
        assemblyFiles(plan, fold.assemblies),
        pafsAmong(found, plan, fold.assemblies),
        readFiles(sample),
        summaries.findAll { summary -> needs_depth && summary.name in names },
        identities(plan, fold.set, summaries),
    ]
}

// How the graphs would serve samples that are not in them.
workflow NEW_SAMPLES {
    take:
    plans
    pafs
    graphs
    genotype_summaries
    reference
    cram_reference
    ploidy_file
    code_digest

    main:
    growth_input = plans
        .filter { plan -> plan.growth }
        .combine(pafs)
        .map { plan, found ->
            def own = plan.growth.collect { id -> found[[id, plan.reference.id]] }
            [assemblyMeta(plan, plan.growth), assemblyFiles(plan, plan.growth), own]
        }
    GROWTH(growth_input, reference, code_digest)

    finished = genotype_summaries.toSortedList { one, other -> one.name <=> other.name }.map { all -> [all] }
    mosaic_input = plans
        .flatMap { plan -> plan.sets.findAll { graph_set -> graph_set.imitated }.collect { each -> [plan, each] } }
        .combine(graphs.reduce([:]) { found, next -> found + [(next[0].graph): next[1]] })
        .combine(finished)
        .map { plan, graph_set, found, all -> mosaicInput(plan, graph_set, found, all) }
        .filter { row -> row.last() }
    MOSAICS(mosaic_input, reference, code_digest)

    folds = plans
        .flatMap { plan -> plan.folds.collect { fold -> [plan, fold] } }
        .filter { _plan, fold -> !firstMissing(fold.sample.lanes.flatten()) }
        .combine(pafs)
        .combine(finished)
        .map { plan, fold, found, all -> foldInput(plan, fold, found, all) }
    CROSS_VALIDATE(folds, reference, cram_reference, ploidy_file, code_digest)
    summaries = GROWTH.out.summary.mix(MOSAICS.out.summary, CROSS_VALIDATE.out.summary)

    emit:
    summaries
}

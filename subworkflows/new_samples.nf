include { CROSS_VALIDATE } from '../modules/cross_validate'
include { GROWTH } from '../modules/growth'
include { assemblyFiles ; assemblyMeta ; firstMissing ; indexLinks ; orderOf ; readFiles } from './files'

def pafsAmong(found, plan, ids) {
    def own = found.findAll { pair, _paf -> (ids + [plan.reference.id]).containsAll(pair) }
    return own.values().toSorted { paf -> paf.name }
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
    ]
}

// How the graphs would serve samples that are not in them.
workflow NEW_SAMPLES {
    take:
    plans
    pafs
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
    folds = plans
        .flatMap { plan -> plan.folds.collect { fold -> [plan, fold] } }
        .filter { _plan, fold -> !firstMissing(fold.sample.lanes.flatten()) }
        .combine(pafs)
        .combine(finished)
        .map { plan, fold, found, all -> foldInput(plan, fold, found, all) }
    CROSS_VALIDATE(folds, reference, cram_reference, ploidy_file, code_digest)
    summaries = GROWTH.out.summary.mix(CROSS_VALIDATE.out.summary)

    emit:
    summaries
}

include { ALIGN } from '../modules/align'
include { ASSEMBLY_GRAPH } from '../modules/assembly_graph'
include { CATALOG } from '../modules/catalog'
include { GUIDE_TREE } from '../modules/guide_tree'
include { IMPORT_GFA } from '../modules/import_gfa'
include { STATS as GRAPH_STATS } from '../modules/stats'
include { VCF_GRAPH } from '../modules/vcf_graph'
include { assemblyFile ; readJson ; userFile } from './files'

// The ids and names of the reference and of these assemblies, without paths: those are staged.
def described(plan, ids) {
    def members = ids.collect { id -> plan.assemblies.find { assembly -> assembly.id == id } }
    return ([plan.reference] + members).collect { assembly -> assembly.subMap('id', 'sample') }
}

def setsFrom(plan, kind, source) {
    return plan.sets.findAll { graph_set -> graph_set.sources[kind] == source }
}

// A set's assemblies, and the alignments of these pairs.
def withAlignments(plan, graph_set, pairs, pafs) {
    def meta = [id: graph_set.id, assemblies: described(plan, graph_set.assemblies)]
    return [meta, graph_set.assemblies.collect { id -> assemblyFile(plan, id) }, pairs.collect { pair -> pafs[pair] }.findAll()]
}

// Both graphs of every set. Each pair of assemblies is aligned once, whoever needs it.
workflow GRAPHS {
    take:
    plans
    reference
    code_digest

    main:
    aligning = plans.filter { plan -> plan.reference && plan.assemblies }
    GUIDE_TREE(
        aligning.map { plan ->
            def ids = plan.assemblies.collect { assembly -> assembly.id }
            def sets = setsFrom(plan, 'assembly', 'assemblies').collect { graph_set -> graph_set.assemblies }
            [[assemblies: described(plan, ids), sets: sets ?: [[]]], ids.collect { id -> assemblyFile(plan, id) }]
        },
        reference,
        code_digest,
    )
    set_pairs = aligning.combine(GUIDE_TREE.out.summary).map { plan, summary -> [plan, readJson(summary).pairs] }
    ALIGN(
        set_pairs.flatMap { plan, pairs ->
            def to_reference = plan.assemblies.collect { assembly -> [assembly.id, plan.reference.id] }
            (to_reference + pairs.collectMany { own -> own })
                .unique()
                .collect { pair -> [[query: pair[0], target: pair[1]], assemblyFile(plan, pair[0]), assemblyFile(plan, pair[1])] }
        },
        code_digest,
    )
    alignments = ALIGN.out.paf.toList().map { found -> found.collectEntries { meta, paf -> [([meta.query, meta.target]): paf] } }

    ASSEMBLY_GRAPH(
        set_pairs.combine(alignments).flatMap { plan, pairs, pafs ->
            setsFrom(plan, 'assembly', 'assemblies').withIndex().collect { graph_set, number -> withAlignments(plan, graph_set, pairs[number] ?: [], pafs) }
        },
        reference,
        code_digest,
    )
    IMPORT_GFA(
        plans.flatMap { plan ->
            def name = plan.options.gfa_reference ?: plan.reference_name
            setsFrom(plan, 'assembly', 'gfa').collect { graph_set -> [[id: graph_set.id, reference_name: name], userFile(plan.options.gfa)] }
        },
        code_digest,
    )

    CATALOG(
        plans.combine(alignments).flatMap { plan, pafs ->
            setsFrom(plan, 'vcf', 'assemblies').collect { graph_set -> withAlignments(plan, graph_set, graph_set.assemblies.collect { id -> [id, plan.reference.id] }, pafs) }
        },
        reference,
        code_digest,
    )
    given_catalogs = plans.flatMap { plan -> setsFrom(plan, 'vcf', 'catalog').collect { graph_set -> [[id: graph_set.id], userFile(plan.options.catalog)] } }
    VCF_GRAPH(
        CATALOG.out.vcf.mix(given_catalogs).combine(plans).map { meta, vcf, plan -> [[id: meta.id, reference_name: plan.reference_name], vcf] },
        reference,
        code_digest,
    )

    stored = plans.flatMap { plan ->
        ['assembly', 'vcf'].collectMany { kind ->
            def option = kind + '_graph'
            setsFrom(plan, kind, option).collect { graph_set -> [graph_set.id, kind, userFile(plan.options[option])] }
        }
    }
    graphs = ASSEMBLY_GRAPH.out.graph
        .mix(IMPORT_GFA.out.graph)
        .map { meta, graph -> [meta.id, 'assembly', graph] }
        .mix(VCF_GRAPH.out.graph.map { meta, graph -> [meta.id, 'vcf', graph] }, stored)
        .map { id, kind, graph -> [[set: id, kind: kind, graph: id + '.' + kind], graph] }
    GRAPH_STATS(graphs.map { meta, graph -> [meta.graph + '.graph', graph] }, code_digest)
    summaries = GRAPH_STATS.out.summary.mix(GUIDE_TREE.out.summary)

    emit:
    graphs
    alignments
    summaries
}

include { ALIGN } from '../modules/align'
include { ASSEMBLY_GRAPH } from '../modules/assembly_graph'
include { CATALOG } from '../modules/catalog'
include { GRAPH_PART } from '../modules/graph_part'
include { GUIDE_TREE } from '../modules/guide_tree'
include { IMPORT_GFA } from '../modules/import_gfa'
include { SHARE_ASSEMBLIES } from '../modules/share_assemblies'
include { STATS as GRAPH_STATS } from '../modules/stats'
include { VCF_GRAPH } from '../modules/vcf_graph'
include { assemblyFiles ; assemblyMeta ; optionalFile ; pafsOf ; readJson } from './files'

def graphMeta(graph) {
    return graph.subMap('id', 'set', 'kind', 'reference_name')
}

def fromFile(graph) {
    return [graphMeta(graph), optionalFile(graph.path)]
}

def fromAssemblies(plan, graph, pafs) {
    def meta = graphMeta(graph) + assemblyMeta(plan, graph.assemblies)
    return [meta, assemblyFiles(plan, graph.assemblies), pafs]
}

// Every graph of the plan. Each pair of assemblies is aligned once, whoever needs it.
workflow GRAPHS {
    take:
    plans
    reference
    code_digest

    main:
    tree_input = plans
        .filter { plan -> plan.tree_sets }
        .map { plan ->
            def ids = plan.assemblies.id
            [assemblyMeta(plan, ids) + [sets: plan.tree_sets], assemblyFiles(plan, ids)]
        }
    GUIDE_TREE(tree_input, reference, code_digest)
    tree = GUIDE_TREE.out.summary.map { summary -> readJson(summary) }

    pairs = plans
        .combine(tree)
        .flatMap { plan, chosen -> plan.pairs + chosen.pairs.sum() }
        .unique()
        .combine(plans)
        .map { query, target, plan -> [[query: query, target: target]] + assemblyFiles(plan, [query, target]) }
    ALIGN(pairs, code_digest)
    pafs = ALIGN.out.paf.reduce([:]) { found, next -> found + [([next[0].query, next[0].target]): next[1]] }

    planned = plans
        .flatMap { plan -> plan.graphs }
        .branch { graph ->
            assembly_graph: graph.builder == 'assembly_graph'
            catalog: graph.builder == 'catalog'
            import_gfa: graph.builder == 'import_gfa'
            vcf_graph: graph.builder == 'vcf_graph'
            stored: graph.builder == 'stored'
        }
    assembly_input = planned.assembly_graph
        .combine(plans)
        .combine(tree)
        .combine(pafs)
        .map { graph, plan, chosen, found -> fromAssemblies(plan, graph, pafsOf(found, chosen.pairs[graph.tree_set])) }
    SHARE_ASSEMBLIES(assembly_input, reference, code_digest)
    shares = SHARE_ASSEMBLIES.out.shares.flatMap { meta, all ->
        all.collect { share -> [meta + [parts: all.size()], share] }
    }
    GRAPH_PART(shares, code_digest)
    parts = GRAPH_PART.out.part
        .map { meta, part -> [groupKey(meta, meta.parts), part] }
        .groupTuple()
        .map { key, own -> [key.getGroupTarget(), own.toSorted { part -> part.name }] }
    ASSEMBLY_GRAPH(parts, code_digest)
    IMPORT_GFA(planned.import_gfa.map { graph -> fromFile(graph) }, code_digest)

    catalog_input = planned.catalog
        .combine(plans)
        .combine(pafs)
        .map { graph, plan, found -> fromAssemblies(plan, graph, pafsOf(found, graph.pairs)) }
    CATALOG(catalog_input, reference, code_digest)
    VCF_GRAPH(planned.vcf_graph.map { graph -> fromFile(graph) }.mix(CATALOG.out.vcf), reference, code_digest)

    graphs = planned.stored
        .map { graph -> fromFile(graph) }
        .mix(ASSEMBLY_GRAPH.out.graph, IMPORT_GFA.out.graph, VCF_GRAPH.out.graph)
        .combine(plans)
        .map { meta, graph, plan ->
            def uses = [is_discovered_on: meta.id == plan.discovers_on, is_surjected_on: meta.id == plan.surjects_on]
            [[graph: meta.id, set: meta.set, kind: meta.kind] + uses, graph]
        }
    GRAPH_STATS(graphs.map { meta, graph -> [meta.graph + '.graph', graph] }, code_digest)
    summaries = GRAPH_STATS.out.summary.mix(GUIDE_TREE.out.summary)

    emit:
    graphs
    pafs
    summaries
}

include { COMPARE } from '../modules/compare'
include { MAP as REMAP } from '../modules/map'
include { REFERENCE_GRAPH } from '../modules/reference_graph'
include { SAMPLE_GRAPH } from '../modules/sample_graph'
include { STATS as REFERENCE_STATS } from '../modules/stats'
include { eachChunk ; gatherChunks } from './files'

def callsOn(calls, kind) {
    return calls.filter { meta, _vcf -> meta.kind == kind }.map { meta, vcf -> [meta.id, meta.set, vcf] }
}

// Map each sample again, to its two sample graphs and to the bare reference, and take the deltas.
workflow COMPARISON {
    take:
    plans
    reads
    calls
    reference
    cram_reference
    code_digest

    main:
    wanted = plans.filter { plan -> plan.compares }
    REFERENCE_GRAPH(wanted.combine(reference).map { _plan, fasta -> fasta }, code_digest)
    SAMPLE_GRAPH(calls.combine(wanted).map { meta, vcf, _plan -> [meta, vcf] }, reference, code_digest)

    on_own = SAMPLE_GRAPH.out.graph
        .map { meta, graph -> [meta.id, meta, graph] }
        .combine(reads.map { meta, files -> [meta.id, files] }, by: 0)
        .map { _id, meta, graph, files -> [meta, graph, files] }
    on_reference = reads
        .combine(REFERENCE_GRAPH.out.graph)
        .map { meta, files, graph -> [meta + [kind: 'reference', graph: 'reference'], graph, files] }
    chunks = on_own
        .mix(on_reference)
        .flatMap { meta, graph, files -> eachChunk(meta + [is_remapped: true], graph, files) }
    REMAP(chunks, cram_reference, code_digest)

    mapped = gatherChunks(REMAP.out.mapped).branch { meta, folders ->
        assembly: meta.kind == 'assembly'
        return [meta.id, meta.set, folders]
        vcf: meta.kind == 'vcf'
        return [meta.id, meta.set, folders]
        bare: true
        return [meta.id, folders]
    }
    compare_input = mapped.assembly
        .join(mapped.vcf, by: [0, 1])
        .join(callsOn(calls, 'assembly'), by: [0, 1])
        .join(callsOn(calls, 'vcf'), by: [0, 1])
        .combine(mapped.bare, by: 0)
        .multiMap { id, graph_set, assembly, vcf, assembly_calls, vcf_calls, bare ->
            mappings: [[id: id, set: graph_set], assembly, vcf, bare]
            calls: [assembly_calls, vcf_calls]
        }
    COMPARE(compare_input.mappings, compare_input.calls, reference, code_digest)
    REFERENCE_STATS(mapped.bare.map { id, folders -> [id + '.reference.mapping', folders] }, code_digest)
    summaries = COMPARE.out.summary.mix(REFERENCE_STATS.out.summary)

    emit:
    summaries
}

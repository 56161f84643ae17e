include { JOINT_MERGE } from '../modules/joint_merge'
include { JOINT_MODEL } from '../modules/joint_model'
include { JOINT_PART } from '../modules/joint_part'
include { readJson } from './files'

// Each graph's samples are called together, a part of the genome to a task.
workflow JOINT {
    take:
    plans
    graphs
    evidence
    code_digest

    main:
    cohorts = evidence
        .map { meta, folder -> [meta.graph, folder] }
        .groupTuple(sort: { folder -> folder.name })
        .join(graphs)
        .combine(plans)
        .map { id, folders, graph, plan -> [[graph: id, flags: plan.cohort_flags.join(' ')], graph, folders] }
    JOINT_MODEL(cohorts, code_digest)
    jobs = JOINT_MODEL.out.model
        .join(cohorts)
        .flatMap { meta, model, graph, folders ->
            def parts = readJson(model).parts
            (1..parts).collect { part -> [meta, part, parts, model, graph, folders] }
        }
    JOINT_PART(jobs, code_digest)
    whole = JOINT_PART.out.part
        .map { meta, parts, vcf, table -> [groupKey(meta, parts), [vcf: vcf, table: table]] }
        .groupTuple(sort: { part -> part.vcf.simpleName.toInteger() })
        .map { key, parts -> [key.getGroupTarget(), parts.vcf, parts.table] }
    JOINT_MERGE(whole, code_digest)
    summaries = JOINT_MODEL.out.model.map { _meta, model -> model }
    ancestry = JOINT_MERGE.out.ancestry
        .combine(plans)
        .filter { meta, _table, plan -> meta.graph == plan.painted_graph }
        .map { _meta, table, _plan -> table }
        .toList()

    emit:
    summaries
    ancestry
}

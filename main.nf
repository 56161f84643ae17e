#!/usr/bin/env nextflow

include { COMPILE } from './modules/compile'
include { PLAN } from './modules/plan'
include { REPORT } from './modules/report'
include { SIMULATE_PANEL } from './modules/simulate_panel'
include { COMPARISON } from './subworkflows/comparison'
include { GENOTYPES } from './subworkflows/genotypes'
include { GRAPHS } from './subworkflows/graphs'
include { readJson ; userFile } from './subworkflows/files'
include { checkParameters ; codeDigest ; helpText ; isOn ; planOptions } from './subworkflows/parameters'

workflow SVWEAVE {
    main:
    digest = codeDigest()
    if (isOn(params.demo)) {
        SIMULATE_PANEL(digest)
        samplesheet = SIMULATE_PANEL.out.folder.map { folder -> folder.resolve('samplesheet.tsv') }
    }
    else {
        samplesheet = channel.value(file(params.input.toString(), glob: false))
    }
    sees_files = !workflow.containerEngine
    PLAN(samplesheet.map { sheet -> [userFile(sheet.toUriString()), planOptions(params, sheet, sees_files && sheet.scheme == 'file')] }, digest)
    plans = PLAN.out.plan.map { plan -> readJson(plan) }
    reference = plans.map { plan -> plan.reference ? userFile(plan.reference.path) : [] }

    // No heavy work starts until the sheet has passed and the kernels are compiled.
    COMPILE(plans.map { _plan -> digest })
    ready = COMPILE.out.code_digest
    GRAPHS(plans, reference, ready)
    GENOTYPES(plans, GRAPHS.out.graphs, GRAPHS.out.alignments, reference, samplesheet, ready)
    COMPARISON(plans, GENOTYPES.out.reads, GENOTYPES.out.calls, reference, ready)
    REPORT(PLAN.out.plan, GRAPHS.out.summaries.mix(GENOTYPES.out.summaries, COMPARISON.out.summaries).toSortedList { one, other -> one.name <=> other.name }, ready)

    channel.of(groovy.json.JsonOutput.prettyPrint(groovy.json.JsonOutput.toJson(params + [nextflow: nextflow.version.toString()])))
        .collectFile(name: 'params.json', storeDir: "${params.outdir}/pipeline_info", newLine: true)
}

workflow {
    if (isOn(params.help)) {
        log.info(helpText())
    }
    else {
        checkParameters(params)
        SVWEAVE()
    }
}

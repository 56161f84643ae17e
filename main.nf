#!/usr/bin/env nextflow

include { COMPILE } from './modules/compile'
include { FAILED_SAMPLES } from './modules/failed_samples'
include { PLAN } from './modules/plan'
include { REPORT } from './modules/report'
include { SIMULATE_PANEL } from './modules/simulate_panel'
include { COMPARISON } from './subworkflows/comparison'
include { FAILURES ; exitMeaning } from './subworkflows/failures'
include { GENOTYPES } from './subworkflows/genotypes'
include { GRAPHS } from './subworkflows/graphs'
include { NEW_SAMPLES } from './subworkflows/new_samples'
include { READS } from './subworkflows/reads'
include { optionalFile ; readJson ; userFile } from './subworkflows/files'
include {
    checkParameters ;
    codeDigest ;
    helpText ;
    isOn ;
    parametersJson ;
    planOptions
} from './subworkflows/parameters'

// PLAN decides what is to be done, as it does for `svweave run`. The subworkflows only wire that up.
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
    ploidy_file = optionalFile(params.ploidy_file)
    PLAN(samplesheet.map { sheet -> [userFile(sheet.toUriString()), planOptions(params, sheet)] }, ploidy_file, digest)
    plans = PLAN.out.plan.map { plan -> readJson(plan) }
    plans.subscribe { plan -> plan.warnings.each { warning -> log.warn(warning) } }
    reference = plans.map { plan -> optionalFile(plan.reference?.path) }
    cram_reference = plans.map { plan -> optionalFile(plan.cram_reference) }

    // No heavy work starts until the sheet has passed and the kernels are compiled.
    COMPILE(plans.map { _plan -> digest })
    ready = COMPILE.out.code_digest
    GRAPHS(plans, reference, ready)
    READS(plans, cram_reference, ready)
    reads = READS.out.reads
    graphs = GRAPHS.out.graphs
    GENOTYPES(plans, reads, graphs, GRAPHS.out.pafs, reference, cram_reference, ploidy_file, samplesheet, ready)
    COMPARISON(plans, READS.out.to_map, GENOTYPES.out.calls, reference, cram_reference, ready)
    NEW_SAMPLES(plans, GRAPHS.out.pafs, graphs, GENOTYPES.out.summaries, reference, cram_reference, ploidy_file, ready)

    summaries = GRAPHS.out.summaries.mix(GENOTYPES.out.summaries, COMPARISON.out.summaries, NEW_SAMPLES.out.summaries)
    FAILURES(READS.out.failures, summaries)
    everything = summaries.mix(FAILURES.out.summary).toSortedList { one, other -> one.name <=> other.name }
    REPORT(PLAN.out.plan, everything, GENOTYPES.out.ancestry, ready)
    FAILED_SAMPLES(FAILURES.out.causes.filter { causes -> causes }, REPORT.out.report)

    channel.of(parametersJson(params))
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

    def run = workflow
    workflow.onComplete = {
        if (exitMeaning(run.exitStatus)) {
            log.error("A task ${exitMeaning(run.exitStatus)}")
        }
    }
}

// Ends a run with --keep_going in an error, once the report and all other results are published.
process FAILED_SAMPLES {
    executor 'local'
    errorStrategy 'finish'

    input:
    val causes
    val report

    exec:
    def lines = causes.collect { id, cause -> "${id}: ${cause}" }
    def advice = "The others' results are whole; see ${params.outdir}/${report.name}. Mend the cause and add -resume."
    error((['These samples failed:'] + lines + [advice]).join('\n'))
}

// The samples that failed. Without --keep_going the first one ends the run.

// What an exit status means, where that is not plain from the task's own message.
def exitMeaning(status) {
    def meanings = [
        132: [
            'met an illegal instruction: its node\'s processor is older than the code was compiled for.',
            'More memory will not help.',
            'Unset NUMBA_CPU_NAME, build the image for an older processor, or use other nodes.',
        ],
        137: ['was killed, most likely for want of memory.'],
    ]
    def crash = status in (133..136) + 139 ? ['crashed, which more memory will not cure; please report it.'] : null
    return (meanings[status] ?: crash)?.join(' ')
}

def causeOf(name, status, folder) {
    def errors = file(folder, glob: false).resolve('.command.err')
    def lines = errors.exists() ? errors.getText('UTF-8').readLines() : []
    def message = lines.find { line -> line.startsWith('svweave: error: ') }
    if (!message) {
        def meaning = exitMeaning(status) ?: "ended with status ${status}."
        return "The task ${name} ${meaning} See ${folder}"
    }
    // A task names an input by its link, and then by the user's own path.
    return (message - 'svweave: error: ').replaceFirst(/^[\w.]+ \((\/.*?)\)(?=[,:] )/, '$1')
}

// conf/base.config leaves a note for each task that it gives up on. A task's tag starts with its sample's id.
def failedTasks() {
    def pattern = workflow.runName + /-\w+\.failed/
    def notes = workflow.workDir.listFiles().findAll { note -> note.name.matches(pattern) }
    return notes.collect { note ->
        def (tag, name, status, folder) = note.getText('UTF-8').readLines()
        [tag.tokenize().first(), causeOf(name, status.toInteger(), folder)]
    }
}

workflow FAILURES {
    take:
    missing_files
    summaries

    main:
    if (!params.keep_going.toString().toBoolean()) {
        missing_files.subscribe { _id, problem -> error(problem) }
    }
    // Once the summaries are complete, no sample's task is left to fail.
    causes = summaries
        .count()
        .flatMap { _count -> failedTasks() }
        .mix(missing_files)
        .toSortedList { one, other -> one.join(' ') <=> other.join(' ') }
        .map { found -> found.reverse().collectEntries { id, cause -> [(id): cause.toString()] }.sort() }
    summary = causes
        .map { found -> groovy.json.JsonOutput.toJson(found) }
        .collectFile(name: 'failures.json', storeDir: "${params.outdir}/summaries", newLine: true)

    emit:
    causes
    summary
}

// Helpers for files and their chunks. Several scripts include this one, which Nextflow 25.04's strict parser
// allows only if it includes nothing itself.

def readJson(path) {
    return new groovy.json.JsonSlurperClassic().parseText(path.getText('UTF-8'))
}

// Users' paths are never patterns. Nextflow lets the shell expand a $ in a path that it stages, so such a
// file is staged from a hard link under a plain name, or from a copy where no link can be made.
def userFile(path) {
    def given = file(path.toString(), glob: false, checkIfExists: true)
    if (given.scheme != 'file' || !given.toRealPath().toString().contains('$')) {
        return given
    }
    def name = "${given} ${given.size()} ${given.lastModified()}".toString().md5()
    // Its ending tells how far it is compressed.
    def plain = workflow.workDir.resolve('inputs').resolve("${name}.${given.extension.replaceAll(/\W/, '')}")
    if (!plain.exists()) {
        plain.parent.mkdirs()
        try {
            given.toRealPath().mklink(plain, hard: true)
        }
        catch (Exception _error) {
            given.copyTo("${plain}.partial").moveTo(plain)
        }
    }
    return plain
}

def userFiles(paths) {
    return paths.collect { path -> userFile(path) }
}

def optionalFile(path) {
    return path ? userFile(path) : []
}

def firstExisting(paths) {
    return paths.find { path -> file(path, glob: false).exists() }
}

def firstMissing(paths) {
    return paths.find { path -> !file(path, glob: false).exists() }
}

def plannedAssemblies(plan, ids) {
    return ids.collect { id -> (plan.assemblies + [plan.reference]).find { assembly -> assembly.id == id } }
}

def assemblyFiles(plan, ids) {
    return userFiles(plannedAssemblies(plan, ids).path)
}

// -resume hashes a list of files without its order, so a task's values have to say which file is which.
def orderOf(paths) {
    return paths.join('\n').md5()
}

// The id and sample of the reference and of these assemblies, whose files are staged under fixed names.
def assemblyMeta(plan, ids) {
    def planned = plannedAssemblies(plan, [plan.reference.id] + ids)
    return [labels: planned.collect { each -> each.id + '=' + each.sample }, file_order: orderOf(planned.path)]
}

// A sample's files of reads, and then the indexes that they have. Tasks stage them as reads1, reads2 and so on.
def readFiles(sample) {
    return userFiles(sample.lanes.flatten() + sample.index_places.collect { places -> firstExisting(places) }.findAll())
}

// The shell commands that put each of those indexes beside its file.
def indexLinks(sample) {
    def indexes = sample.index_places.collect { places -> firstExisting(places) }
    def numbers = indexes.findIndexValues { index -> index }
    return numbers
        .withIndex()
        .collect { number, rank ->
            def suffix = indexes[number as Integer].tokenize('.').last()
            "ln -s reads${sample.lanes.flatten().size() + rank + 1} reads${number + 1}.${suffix}"
        }
        .join('; ')
}

def pafsOf(found, pairs) {
    return pairs.collect { pair -> found[pair] }
}

def eachChunk(meta, graph, reads) {
    return (1..meta.chunks).collect { chunk ->
        [meta, chunk, graph, meta.is_split ? reads.findAll { share -> share.name == "chunk.${chunk}.gz" } : reads]
    }
}

// Adds the sample's entry in the plan to each tuple that starts with its meta.
def withSample(tuples, plans) {
    def by_id = plans.map { plan -> [plan.samples.collectEntries { sample -> [(sample.id): sample] }] }
    return tuples.combine(by_id).map { row -> row.init() + [row.last()[row[0].id]] }
}

def genotypeInput(meta, graph, kmers, evidence, sample) {
    def sex = sample.sex ? "'" + sample.sex.replace("'", "'\\''") + "'" : ''
    def flags = meta.graph == 'discovered' ? sample.discovery_flags : sample.genotype_flags
    def known = [ploidy: sample.ploidy, is_pool: sample.is_pool, quoted_sex: sex, flags: flags.join(' ')]
    return [meta, known + [is_joint: sample.is_joint && meta.graph != 'discovered'], graph, kmers, evidence]
}

// A sample's chunks in order, as soon as all of them are mapped.
def gatherChunks(mapped) {
    return mapped
        .map { meta, chunk, folder -> [groupKey(meta, meta.chunks), [number: chunk, folder: folder]] }
        .groupTuple(sort: { chunk -> chunk.number })
        .map { key, chunks -> [key.getGroupTarget(), chunks.collect { chunk -> chunk.folder }] }
}

// Checks and help for the parameters, driven by nextflow_schema.json. No plugin is needed, so this works offline.

include { readJson } from './files'

def isOn(value) {
    return value.toString().toBoolean()
}

def schemaGroups() {
    return readJson(file("${projectDir}/nextflow_schema.json", glob: false))['$defs'].values()
}

def schemaProperties() {
    return schemaGroups().collectEntries { group -> group['properties'] }
}

def helpText() {
    def groups = schemaGroups().collect { group ->
        def lines = group['properties'].collect { name, property ->
            def choices = property['enum'] ? " One of ${property['enum'].join(', ')}." : ''
            "  --${name.padRight(22)}${property.description}${choices}${property['default'] ? " Default: ${property['default']}." : ''}"
        }
        ([group.title] + lines).join('\n')
    }
    return (['Usage: nextflow run . --input SHEET --reference NAME_OR_FASTA --outdir DIR [-profile PROFILE]'] + groups).join('\n\n')
}

// The share of letter pairs that two names have in common.
def likeness(one, other) {
    def pairs = [one, other].collect { name -> "^${name.toLowerCase()}\$".toList().collate(2, 1, false).toSet() }
    return pairs[0].intersect(pairs[1]).size() / (pairs[0] + pairs[1]).size()
}

def problemWith(name, value, known) {
    def property = known[name]
    if (!property) {
        return "--${name} is not a parameter; did you mean --${known.keySet().max { other -> likeness(name, other) }}?"
    }
    def text = value.toString()
    def fits = [
        'boolean': text in ['true', 'false'],
        integer: text.isInteger() && text.toInteger() >= (property.minimum ?: 0),
        number: text.isNumber() && text.toDouble() > 0,
        string: !(value instanceof Boolean) && (!property['enum'] || text in property['enum']),
    ]
    def wanted = ['boolean': 'true or false', integer: "a whole number from ${property.minimum ?: 0}", number: 'a number above 0', string: property['enum']?.join(' or ') ?: 'a value']
    if (value != null && !fits[property.type]) {
        return "--${name} needs ${wanted[property.type]}, not '${text}'"
    }
    def is_missing = value != null && property.exists && !file(text, glob: false).exists()
    return is_missing ? "--${name} ${text}: there is no such file" : null
}

def checkParameters(given) {
    def known = schemaProperties()
    // Institutional configs describe themselves in parameters of their own.
    def problems = given.findAll { name, _value -> !name.startsWith('config_profile_') }.collect { name, value -> problemWith(name, value, known) }.findAll()
    def required = isOn(given.demo) ? ['outdir'] : ['input', 'reference', 'outdir']
    problems += required.findAll { name -> given[name] == null }.collect { name -> "--${name} is required" }
    if (workflow.containerEngine && !given.container) {
        problems << '--container is required with this profile: build the image with `make container`, as docs/usage.md describes'
    }
    if (given.reference instanceof Number) {
        log.warn("Nextflow read --reference as the number ${given.reference}. If that is not the sample's exact name, give it as a string in a -params-file.")
    }
    if (problems) {
        error(problems.join('\n') + '\nSee --help.')
    }
}

// The options of `svweave plan`: every parameter that `svweave run` has too.
def planOptions(given, samplesheet, sees_files) {
    def shared = schemaGroups().findAll { group -> group['x-shared-with-svweave-run'] }.collectEntries { group -> group['properties'] }
    def options = shared
        .findAll { name, property -> !(name in ['input', 'outdir']) && given[name] != null && (property.type != 'boolean' || isOn(given[name])) }
        .collect { name, property ->
            def value = property.exists ? file(given[name].toString(), glob: false).toUriString() : given[name]
            property.type == 'boolean' ? "--${name}" : "--${name}=${value}"
        }
    def fasta = file(given.reference.toString(), glob: false)
    options += fasta.exists() && !fasta.isDirectory() ? ["--reference-file=${fasta.toUriString()}"] : []
    options += ["--relative-to=${samplesheet.parent.toUriString()}"] + (sees_files ? [] : ['--skip-file-checks'])
    return options.collect { option -> option.toString() }
}

// -resume does not notice a change to the package in bin/, so its digest is an input of every task.
def codeDigest() {
    def sources = []
    file("${projectDir}/bin/svweave", glob: false).eachFileRecurse { path -> sources << path }
    return sources.findAll { path -> path.extension in ['py', 'yml'] }.toSorted().collect { path -> path.getText('UTF-8') }.join().md5()
}

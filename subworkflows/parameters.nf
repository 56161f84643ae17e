// Checks and help for the parameters, driven by nextflow_schema.json. No plugin is needed, so this works offline.

include { readJson } from './files'
include { siteParameters } from './site_parameters'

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
            def usual = property['default'] ? " Default: ${property['default']}." : ''
            "  --${name.padRight(22)}${property.description}${choices}${usual}"
        }
        ([group.title] + lines).join('\n')
    }
    def usage = 'Usage: nextflow run . --input SHEET --reference NAME_OR_FASTA --outdir DIR [-profile PROFILE]'
    return ([usage] + groups).join('\n\n')
}

// The share of letter pairs that two names have in common.
def likeness(one, other) {
    def pairs = [one, other].collect { name -> "^${name.toLowerCase()}\$".toList().collate(2, 1, false).toSet() }
    return pairs[0].intersect(pairs[1]).size() / (pairs[0] + pairs[1]).size()
}

// Nextflow turns --two-words into twoWords.
def bareName(name) {
    return name.toLowerCase().replace('-', '')
}

// The parameters that the user gave, on the command line or in a -params-file. The others come from configs.
def typedNames() {
    def words = (workflow.commandLine ?: '').replaceAll(/['"\\]/, '')
    def names = words.findAll(/(?<=\s--)[\w-]+/)
    def path = words.find(/(?<=\s-params-file[ =]).+?\.(json|ya?ml)(?=\s|$)/)
    if (path && file(path, glob: false).exists()) {
        def given = file(path, glob: false)
        def content = path.endsWith('.json') ? readJson(given) : new org.yaml.snakeyaml.Yaml().load(given.text)
        names += (content ?: [:]).keySet()
    }
    return names.collect { name -> bareName(name.toString()) }
}

// A site's config sets parameters for other pipelines too. One of those is refused only if it all but spells ours.
def problemWithUnknown(name, known, typed, given) {
    def nearest = known.keySet().max { other -> likeness(name, other) }
    def is_typed = bareName(name) in typed
    def is_sites = is_typed && siteParameters(given).any { other -> bareName(other) == bareName(name) }
    def is_mistyped = is_typed ? !is_sites : likeness(name, nearest) >= 0.7
    return is_mistyped ? "--${name} is not a parameter; did you mean --${nearest}?" : null
}

def problemWithValue(name, value, property) {
    def text = value.toString()
    def fits = [
        'boolean': text in ['true', 'false'],
        integer: text.isInteger() && text.toInteger() >= (property.minimum ?: 0),
        number: text.isNumber() && text.toDouble() > 0,
        string: !(value instanceof Boolean) && (!property['enum'] || text in property['enum']),
    ]
    def wanted = [
        'boolean': 'true or false',
        integer: "a whole number from ${property.minimum ?: 0}",
        number: 'a number above 0',
        string: property['enum']?.join(' or ') ?: 'a value',
    ]
    if (value != null && !fits[property.type]) {
        return "--${name} needs ${wanted[property.type]}, not '${text}'"
    }
    def is_missing = value != null && property.exists && !file(text, glob: false).exists()
    return is_missing ? "--${name} ${text}: there is no such file" : null
}

def checkParameters(given) {
    def known = schemaProperties()
    def typed = typedNames()
    def problems = given
        .findAll { name, _value -> !name.startsWith('config_profile_') }
        .collect { name, value ->
            known[name] ? problemWithValue(name, value, known[name]) : problemWithUnknown(name, known, typed, given)
        }
        .findAll()
    def required = isOn(given.demo) ? ['outdir'] : ['input', 'reference', 'outdir']
    problems += required.findAll { name -> given[name] == null }.collect { name -> "--${name} is required" }
    if (workflow.containerEngine && !given.container && !workflow.container) {
        problems << "--container is required with ${workflow.containerEngine}; docs/usage.md shows how to build one"
    }
    if (given.container && !workflow.containerEngine) {
        log.warn('No container engine is turned on, so --container is used only by an executor that has its own.')
    }
    if (given.reference instanceof Number) {
        def advice = "If that is not the sample's exact name, give it as a string in a -params-file."
        log.warn("Nextflow read --reference as the number ${given.reference}. ${advice}")
    }
    if (problems) {
        error(problems.join('\n') + '\nSee --help.')
    }
}

// Only our own: a site's may be anything, a secret too.
def parametersJson(given) {
    def values = schemaProperties().collectEntries { name, _property ->
        def value = given[name]
        [(name): value == null || value instanceof Boolean || value instanceof Number ? value : value.toString()]
    }
    def json = groovy.json.JsonOutput.toJson(values + [nextflow: nextflow.version.toString()])
    return groovy.json.JsonOutput.prettyPrint(json)
}

// The options of `svweave plan`: every parameter that `svweave run` has too, and what a task cannot find out.
def planOptions(given, samplesheet) {
    def options = schemaGroups()
        .findAll { group -> group['x-shared-with-svweave-run'] }
        .collectEntries { group -> group['properties'] }
        .findAll { name, _property -> !(name in ['input', 'outdir']) && given[name] != null }
        .findAll { name, property -> property.type != 'boolean' || isOn(given[name]) }
        .collect { name, property ->
            def value = property.exists ? file(given[name].toString(), glob: false).toUriString() : given[name]
            property.type == 'boolean' ? "--${name}" : "--${name}=${value}"
        }
    def fasta = file(given.reference.toString(), glob: false)
    if (fasta.exists() && !fasta.isDirectory()) {
        options << "--reference-file=${fasta.toUriString()}"
    }
    if (workflow.containerEngine || workflow.workDir.scheme != 'file') {
        options << '--skip-file-checks'
    }
    options << "--relative-to=${samplesheet.parent.toUriString()}" << "--nextflow-version=${nextflow.version}"
    return options.collect { option -> option.toString() }
}

// -resume does not notice a change to the package in bin/, so its digest is an input of every task.
def codeDigest() {
    def sources = []
    file("${projectDir}/bin/svweave", glob: false).eachFileRecurse { path -> sources << path }
    def code = sources.findAll { path -> path.extension in ['py', 'yml'] }
    return code.toSorted().collect { path -> path.getText('UTF-8') }.join().md5()
}

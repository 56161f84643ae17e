// Helpers for the modules' command lines.

// One shell word, whatever the text holds.
def quote(text) {
    return "'" + text.toString().replace("'", "'\\''") + "'"
}

// Nextflow hands a single staged file over bare, and several as a list.
def listed(files) {
    return files instanceof Path ? [files] : files.collect()
}

// The --label options for a reference and its assemblies.
def labels(assemblies) {
    return assemblies.collect { assembly -> quote("--label=${assembly.id}=${assembly.sample}") }.join(' ')
}

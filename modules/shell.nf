// Helpers for the modules.

// One shell word, whatever the text holds.
def quote(text) {
    return "'" + text.toString().replace("'", "'\\''") + "'"
}

// Nextflow hands a single staged file over bare, and several as a list.
def listed(files) {
    return files instanceof Path ? [files] : files.collect()
}

// One option for each value.
def repeated(option, values) {
    return values.collect { value -> quote("${option}=${value}") }.join(' ')
}

def alternates(given) {
    return given.alternates ? quote("--alternates=${given.alternates}") : ''
}

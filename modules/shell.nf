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

// One --reads option for each lane; `lane_sizes` says how many of the files each has.
def lanes(lane_sizes, files) {
    def all = listed(files)
    return lane_sizes
        .withIndex()
        .collect { size, number ->
            def first = lane_sizes.take(number).sum(0)
            "--reads ${all[first..<(first + size)].join(' ')}"
        }
        .join(' ')
}

// The parameters that a site's config declares or lists to be ignored. Its users may type those.

def configTexts(path, base, depth) {
    def config = file(path.toString(), glob: false)
    if (depth > 5 || !config.exists()) {
        return []
    }
    def text = config.getText('UTF-8')
    def profiles = workflow.profile.tokenize(',')
    def included = text.findAll(/(?:(\w+)\s*\{\s*)?includeConfig[\s(]*["']([^"']+)["']/) { _all, block, target ->
        def place = target.replace('${params.custom_config_base}', base ?: '')
        def is_used = config.name != 'nfcore_custom.config' || !block || block in profiles
        def is_absolute = place.startsWith('/') || place.contains('://')
        is_used && !place.contains('$') ? (is_absolute ? place : config.parent.resolve(place).toUriString()) : null
    }
    return [text] + included.findAll().collectMany { place -> configTexts(place, base, depth + 1) }
}

def declaredIn(text) {
    def blocks = text.findAll(/\bparams\s*\{((?:[^{}]++|\{[^{}]*+\})*+)\}/) { _all, block -> block }
    def lists = text.findAll(/\b(?:default)?[iI]gnoreParams\s*=\s*\[([^\]]*)\]/) { _all, names -> names }
    def used = text.findAll(/(?<=\bparams\.)\w+/)
    def assigned = blocks.collectMany { block -> block.findAll(/\w+(?=\s*=[^=])/) }
    return used + assigned + lists.collectMany { names -> names.findAll(/\w+/) }
}

def siteParameters(given) {
    def base = given.custom_config_base?.toString()
    def own = workflow.configFiles.collect { path -> path.toUriString() }
    def configs = own + (base ? ["${base}/nfcore_custom.config"] : [])
    def ignored = ['schema_ignore_params', 'validationSchemaIgnoreParams']
        .findAll { name -> given.containsKey(name) }
        .collectMany { name -> given[name].toString().findAll(/\w+/) }
    return ignored + configs.collectMany { path -> configTexts(path, base, 0) }.collectMany { text -> declaredIn(text) }
}

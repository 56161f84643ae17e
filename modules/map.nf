// This module is included thrice, which Nextflow 25.04's strict parser allows only if it includes nothing itself.
process MAP {
    tag "${meta.id} on ${meta.graph}, ${chunk}/${meta.chunks}"
    label 'process_medium'
    label "keep_going_${params.keep_going}"
    ext(
        gigabytes: { 0.9 * task.ext.gb.call(graph) },
        work: { task.ext.gb.call(reads) },
        hours: { 0.1 * task.ext.gb.call(reads) }
    )

    input:
    tuple val(meta), val(chunk), path(graph, stageAs: 'graph'), path(reads, stageAs: 'reads?', arity: '1..*')
    path cram_reference, stageAs: 'reference.fa'
    val code_digest

    output:
    tuple val(meta), val(chunk), path('mapped'), emit: mapped
    tuple val(meta), val(chunk), path('aligned.bam'), optional: true, emit: aligned

    script:
    def lanes = (meta.is_split ? [[0]] : meta.lane_numbers).collect { numbers ->
        '--reads ' + reads.toList()[numbers].join(' ')
    }
    def decoding = cram_reference ? '--reference reference.fa' : ''
    def kept = meta.is_remapped ? '--no-evidence' : meta.is_discovered_on ? '' : '--no-discovery'
    def aligned = meta.is_surjected_on && !meta.is_remapped ? '--surject aligned.bam' : ''
    """
    ${task.ext.memory_check}
    ${meta.is_split ? '' : meta.link_indexes}
    svweave_map.py graph ${lanes.join(' ')} --sample=${meta.quoted_name} ${decoding} ${kept} ${aligned} \\
        --chunk ${chunk}/${meta.chunks} --threads ${task.cpus} ${task.ext.args ?: ''} -o mapped
    """

    stub:
    def share = task.ext.gb.call(reads) / (meta.is_split ? 1 : meta.chunks)
    """
    mkdir mapped
    echo ${0.1 * share} > mapped/arrays
    ${meta.is_surjected_on ? "echo ${share} > aligned.bam" : ''}
    """
}

// Inflates a sample's reads once, for all its chunks and all graphs.
process SPLIT_READS {
    tag "${meta.id}"
    label 'process_low'
    label "keep_going_${params.keep_going}"
    ext(
        gigabytes: { task.ext.gb.call(cram_reference) },
        hours: { 0.01 * task.ext.gb.call(reads) }
    )

    input:
    tuple val(meta), path(reads, stageAs: 'reads?', arity: '1..*')
    path cram_reference, stageAs: 'reference.fa'
    val code_digest

    output:
    tuple val(meta), path('chunk.*.gz', arity: '1..*'), emit: chunks

    script:
    def lanes = meta.lane_numbers.collect { numbers -> '--reads ' + reads.toList()[numbers].join(' ') }
    def decoding = cram_reference ? '--reference reference.fa' : ''
    def qualities = params.surject.toString().toBoolean() ? '--qualities' : ''
    """
    ${task.ext.memory_check}
    ${meta.link_indexes}
    svweave_split_reads.py ${lanes.join(' ')} --sample=${meta.quoted_name} ${decoding} --chunks ${meta.chunks} \\
        ${qualities} --threads ${task.cpus} ${task.ext.args ?: ''} -o chunk
    """

    stub:
    """
    for chunk in \$(seq ${meta.chunks}); do echo ${task.ext.gb.call(reads) / meta.chunks} > chunk.\$chunk.gz; done
    """
}

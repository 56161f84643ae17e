// Inflates a sample's reads once, for all its chunks and all graphs.
process SPLIT_READS {
    tag "${meta.id}"
    label 'process_single'
    label "keep_going_${params.keep_going}"
    ext hours: { 0.01 * task.ext.gb.call(reads) }

    input:
    tuple val(meta), path(reads, stageAs: 'reads?', arity: '1..*')
    path cram_reference, stageAs: 'reference.fa'
    val code_digest

    output:
    tuple val(meta), path('chunk.*.gz', arity: '1..*'), emit: chunks

    script:
    def lanes = meta.lane_numbers.collect { numbers -> '--reads ' + reads.toList()[numbers].join(' ') }
    def decoding = cram_reference ? '--reference reference.fa' : ''
    """
    svweave_split_reads.py ${lanes.join(' ')} --sample=${meta.quoted_name} ${decoding} --chunks ${meta.chunks} -o chunk
    """

    stub:
    """
    touch ${(1..meta.chunks).collect { chunk -> "chunk.${chunk}.gz" }.join(' ')}
    """
}

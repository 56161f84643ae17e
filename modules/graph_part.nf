process GRAPH_PART {
    tag "${meta.id} ${share.name}"
    label 'process_single'
    // A share has a file of letters for each assembly, and the reference's is the first.
    ext gigabytes: { 60 * task.ext.gb.call(share.toRealPath().resolve('0.letters.npy')) + 3 * task.ext.gb.call(share) }
    ext hours: { 0.1 * task.ext.gb.call(share) }

    input:
    tuple val(meta), path(share)
    val code_digest

    output:
    tuple val(meta), path("${share.name}.part"), emit: part

    script:
    """
    ${task.ext.memory_check}
    svweave_graph_part.py ${share} -o ${share.name}.part
    """

    stub:
    """
    mkdir ${share.name}.part
    """
}

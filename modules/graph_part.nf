process GRAPH_PART {
    tag "${meta.id} ${share.name}"
    label 'process_single'
    // A share has a file of letters for each assembly.
    ext(
        gigabytes: { 130 * task.ext.largest_gb.call(share) + 3 * task.ext.gb.call(share) },
        hours: { 0.5 * task.ext.gb.call(share) }
    )

    input:
    tuple val(meta), path(share)
    val code_digest

    output:
    tuple val(meta), path("${share.name}.part"), emit: part

    script:
    """
    ${task.ext.memory_check}
    svweave_graph_part.py ${share} ${task.ext.args ?: ''} -o ${share.name}.part
    """

    stub:
    """
    mkdir ${share.name}.part
    echo ${3 * task.ext.largest_gb.call(share) + 0.2 * task.ext.gb.call(share)} > ${share.name}.part/arrays
    """
}

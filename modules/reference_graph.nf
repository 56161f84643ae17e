process REFERENCE_GRAPH {
    label 'process_single'

    input:
    path reference, stageAs: 'reference.fa'
    val code_digest

    output:
    path 'reference', emit: graph

    script:
    """
    svweave_vcf_graph.py --reference reference.fa -o reference
    """

    stub:
    """
    mkdir reference
    """
}

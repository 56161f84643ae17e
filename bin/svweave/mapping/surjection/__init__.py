"""From alignments to the graph to alignments to its reference, as BAM records."""

"""Find the SVs that a graph lacks, and join them across samples."""

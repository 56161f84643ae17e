"""FASTQ, SAM, BAM and CRAM."""

"""The paired-end graph mapper."""

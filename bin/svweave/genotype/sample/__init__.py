"""A sample's mapped reads, and what is learned from them once for all its sites."""

"""One command's work: files in, files out."""

"""Files in, files out: the steps that the commands, `svweave run` and the pipeline share."""

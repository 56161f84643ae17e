"""The plan of a whole run, and the runner that follows it on one machine."""

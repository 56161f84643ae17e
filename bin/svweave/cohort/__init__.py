"""Join the calls of many samples, with population statistics."""

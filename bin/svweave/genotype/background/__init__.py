"""What is the same at all of a sample's sites: its library, and how its depth follows GC and place."""

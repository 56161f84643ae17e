"""The search for the haplotypes that are worth weighing."""

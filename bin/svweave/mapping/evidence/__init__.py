"""What the mapper hands to the genotyper and to discovery."""

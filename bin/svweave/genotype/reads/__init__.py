"""Evidence from aligned reads."""

"""From a read's seeds to the alignment of its pair."""

"""The MultiQC report."""

"""What a run's summaries add up to, as plain rows and plain text."""

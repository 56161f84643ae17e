"""A guard for accuracy: fixed reads, judged call by call against a committed table."""

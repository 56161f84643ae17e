"""Who a sample is: its founders, its foreign reads, and a fingerprint to tell it from others."""

"""Section 4: the deterministic algorithm for very short requests."""

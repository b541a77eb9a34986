"""Whether a schedule is valid, and what it delivers."""

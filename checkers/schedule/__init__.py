"""Check whether a schedule is valid, and count what it delivers."""

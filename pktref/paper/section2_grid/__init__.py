"""Section 2: the time-expanded grid, in which a schedule is a set of paths."""

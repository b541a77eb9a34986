"""Section 2: the grid on which the problem is solved."""

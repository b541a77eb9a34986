"""Find prices for the edges of the grid, and compute the upper bound that they prove."""

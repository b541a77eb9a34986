"""Step 1, and the linear programming that only it needs."""

"""Step 1: the fractional flow, with its fast solver and its polynomial solver."""

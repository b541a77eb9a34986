"""Section 5: the randomized algorithm for short, medium and long requests."""

"""The checks, in the order of the paper. No verdict comes from the function under test."""

"""Inputs for the checks. Each is a short recipe, so that it prints as a counterexample."""

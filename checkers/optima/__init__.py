"""Exact optima of small instances, by python-mip."""

"""Find exact optima of small instances, with CBC through python-mip."""

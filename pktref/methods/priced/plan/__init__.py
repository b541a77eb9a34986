"""The plan of a run: which requests need solving, in which windows, and for how long."""

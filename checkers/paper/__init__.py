"""The paper's tiles and walls, and the audit of a run of its algorithm."""

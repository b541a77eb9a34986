"""Checks of the paper's tilings, sketch paths and packings, and the audit of its algorithm."""

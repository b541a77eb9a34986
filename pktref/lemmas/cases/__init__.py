"""Inputs for the checks.

A case is a short description from which the real input is built, so that a failure can print it as
a counterexample.
"""

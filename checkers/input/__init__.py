"""Validate what the checkers are given, as plain data or JSON: a network and its requests."""

"""Prices, and the upper bound that they prove."""

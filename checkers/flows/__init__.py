"""Whether a fractional flow is valid."""

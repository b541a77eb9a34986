"""Make an instance smaller, or split it, before a method solves it."""

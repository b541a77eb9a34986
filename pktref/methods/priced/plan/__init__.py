"""What is solved where, and for how long."""

"""Pictures. Each function returns a matplotlib figure, and loads matplotlib only when called."""

"""Size a line, compare methods and explain a schedule, always from checked answers."""

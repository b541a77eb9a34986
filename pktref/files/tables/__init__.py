"""Split text into rows and fields, read their cells as numbers and times, and write tables."""

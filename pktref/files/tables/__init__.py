"""From text to rows, to columns, to numbers and times; and back to text."""

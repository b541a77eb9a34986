"""Text for people: counts, quotations, notices and aligned tables."""

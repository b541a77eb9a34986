"""Routes, found by those prices."""

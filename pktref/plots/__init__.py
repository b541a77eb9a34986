"""Draw schedules, loads, prices and the paper's algorithm, as matplotlib figures."""

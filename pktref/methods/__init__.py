"""The offline methods that ``solve`` can run, and what every method must do for it."""

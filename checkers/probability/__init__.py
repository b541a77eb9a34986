"""Checks of claims about probabilities, by exact computation or by sampling.

``pktref.check`` exports the public functions, and turns their ``BadInputError`` into the
``InputError`` that their docstrings name.
"""

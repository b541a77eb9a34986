"""An audit of one whole run of the paper's algorithm, step by step, from the definitions alone.

Each step is judged against the recorded output of the step before. Start reading at ``run.py``.
"""

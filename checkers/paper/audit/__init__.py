"""An audit of one run of the paper's algorithm, written from the definitions alone.

The run comes as a record of what each step produced. Each step is judged against the recorded
output of the step before, so that a fault is reported at the step that made it. Start reading at
``run.py``.
"""

"""Check schedules, certificates, flows, tilings and probability claims.

The checkers work from the definitions alone, on plain data, and share no code and no solver with
``pktref``. Users reach them through ``pktref.check``, or run ``python -m checkers`` on files.
"""

import checkers.compat  # noqa: F401 (it lets old pickles find the modules that have moved)

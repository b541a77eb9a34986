"""Judges of schedules, certificates, flows, tilings and probability claims.

They work from the definitions alone, on plain data, and share no code and no solver with
``pktref``. Their public face is ``pktref.check``, and ``python -m checkers`` on files.
"""

import checkers.compat  # noqa: F401

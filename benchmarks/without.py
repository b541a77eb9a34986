"""The command line with one heuristic off: ``python -m benchmarks.without SWITCH solve ...``."""

import sys
from dataclasses import replace

from pktref.cli import main
from pktref.methods.priced import search

if __name__ == "__main__":
    search.TUNING = replace(search.TUNING, **{sys.argv.pop(1): False})
    main()

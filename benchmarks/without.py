"""The command line with one heuristic off: ``python -m benchmarks.without SWITCH solve ...``."""

import sys
from dataclasses import replace
from typing import Any

from pktref.cli import main
from pktref.methods.priced import search

if __name__ == "__main__":
    switch: dict[str, Any] = {sys.argv.pop(1): False}
    search.TUNING = replace(search.TUNING, **switch)
    main()

"""Rewrite an instance so that its releases are Unix times, with an idle hour between bursts."""

import sys
from dataclasses import replace

import numpy as np

from pktref.files import read_instance, write_instance
from pktref.model.request import Requests

_FIRST_SECOND = 1_700_000_000
_IDLE_SECONDS = 3_600


def spread(path: str, busy_steps: int) -> None:
    old = read_instance(path)
    releases = _FIRST_SECOND + old.releases + old.releases // busy_steps * _IDLE_SECONDS
    trips = np.column_stack((old.sources, old.destinations, releases))
    new = replace(old, requests=Requests(trips))
    write_instance(new, path)


if __name__ == "__main__":
    spread(sys.argv[1], int(sys.argv[2]))

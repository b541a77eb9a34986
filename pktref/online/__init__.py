"""Run an online algorithm of your own, which learns of each request only at its release."""

from pktref.online.engine import run_policy
from pktref.online.interface import Algorithm, Packet, View

__all__ = ["Algorithm", "Packet", "View", "run_policy"]

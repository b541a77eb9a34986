"""Online policies: each node ranks the packets it holds, and knows nothing of the future."""

from pktref.online.custom import Packet, run_policy

__all__ = ["Packet", "run_policy"]

"""Tell the user of something that is no error, through the logger ``pktref``."""

import logging


def notice(name: str, text: str) -> None:
    """Log a warning about the file called ``name``."""
    logging.getLogger("pktref").warning("%s: %s", name, text)

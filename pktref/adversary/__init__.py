"""The search for the traffic on which an online method does worst."""

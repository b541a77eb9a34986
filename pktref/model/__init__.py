"""The values that the rest of pktref works with: instances, schedules, certificates, results."""

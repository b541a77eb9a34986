"""Mutation tests of ``pktref.paper``, with the lemma suite as the only judge."""

"""Find routes for the requests, by first fit and by negotiation, with the prices as a guide."""

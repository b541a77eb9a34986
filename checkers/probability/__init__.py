"""Claims about probabilities, exactly or by sampling."""

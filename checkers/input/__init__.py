"""Plain data and JSON, validated: the network, and the requests on it."""

"""The default solver: prices that prove a bound, and routes that packets negotiate."""

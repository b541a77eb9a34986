"""The default solver: prices that prove a bound, and schedules rounded from the same flow."""

"""The default solver: prices that prove a bound, and routes that are found with their help.

docs/solver.md explains the method. These terms are used throughout:

- A *row* is a node and a *column* is a column of the untilted grid. Each *vertex* of the grid has
  two *edges*: its link, which leads one row up, and its buffer, which leads one column on.
- A *hop* is one packet's crossing of one link.
- A *tick* is the unit of the certificate's integer prices. A request's *worth* is its weight in
  ticks. The inner loops count instead in *units*, one of which is a typical rejected request's
  worth.
- *Work* is a count of vector operations, which measures effort without a clock.
"""

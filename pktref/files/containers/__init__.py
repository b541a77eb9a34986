"""Tables whose cells have types, each read into the columns that CSV would give."""

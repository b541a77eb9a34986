"""Run tasks on threads, in child processes or on a Dask cluster."""

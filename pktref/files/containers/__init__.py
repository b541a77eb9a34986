"""Read Parquet, workbooks, JSON records and data frames into the table that CSV would give."""

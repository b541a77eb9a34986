"""Read and write bytes: paths, compression, text encodings and atomic writes."""

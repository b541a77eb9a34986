"""Speed, memory and quality, measured on whole commands: ``python -m benchmarks --help``."""

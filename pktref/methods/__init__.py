"""The offline methods that ``solve`` can run, and the contract that every method keeps."""

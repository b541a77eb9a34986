"""The exact method: an integer program with a flow for each destination, solved by HiGHS."""

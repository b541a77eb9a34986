"""The integer program: one flow per destination on the untilted grid, solved by HiGHS."""

"""The numerical libraries under the methods: HiGHS, numba and vector instructions."""

import numba
import numpy as np

from pktref.backends.simd import (
    WIDTH,
    aligned_zeros,
    greater,
    lesser,
    load,
    shifted,
    splat,
    store,
)


def every_operation(given, out):
    left, right = load(given, 3), load(given, 21)
    store(out, 0, lesser(left, right) * splat(1.5) - greater(left, right))
    store(out, WIDTH, shifted(left, right) + left / right)


def test_compiled_vectors_give_the_bits_of_their_definitions():
    given = np.random.default_rng(0).normal(size=40).astype(np.float32)
    defined, compiled = np.zeros((2, 2 * WIDTH), np.float32)
    every_operation(given, defined)
    numba.njit(every_operation)(given, compiled)
    assert defined.all()
    assert defined.tobytes() == compiled.tobytes()


def test_arrays_start_on_a_cache_line():
    assert {aligned_zeros(count).ctypes.data % 64 for count in range(1, 40)} == {0}

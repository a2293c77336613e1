"""Runs a test on one of the two forms of the vector loops."""

from contextlib import contextmanager

import pytest


@contextmanager
def vector_form(kernels, avx2):
    try:
        in_use = kernels.use_avx2(avx2)
        if avx2 and not in_use:
            pytest.skip("This processor has no AVX2.")
        assert in_use == avx2
        yield
    finally:
        kernels.use_avx2(True)

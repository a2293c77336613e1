"""The cascade's inner loops, which are compiled. Callers allocate the outputs.

modular       sums and products in a prime field
weights       the fingerprint of a page
sliding       fingerprints of a window that moves byte by byte, and the sieve that they pass
polynomials   the transform, evaluation and interpolation of the Reed-Solomon code
machine       the few lines that need C
"""

# ruff: noqa: F401
# mypy: implicit-reexport

from vtsync_codec.base.processor import use_avx2
from vtsync_codec.cascade.kernels.machine import high_word, high_word_by_halves
from vtsync_codec.cascade.kernels.modular import multiply, powers
from vtsync_codec.cascade.kernels.polynomials import evaluate, gather, interpolate, transform
from vtsync_codec.cascade.kernels.sliding import KEY_SHIFT, SIEVE_SHIFT, roll, sift, track
from vtsync_codec.cascade.kernels.weights import PAGE, Weights, fold, weigh, weigh_between

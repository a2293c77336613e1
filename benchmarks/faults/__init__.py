"""Transfers through every kind of fault, on loopback.

python -m benchmarks.faults [RUNS]    is a byte ever wrong?   trial, with spoilers and relay
python -m benchmarks.faults.drops     is progress ever lost?  transfers, with link
the content of both                   samples
"""

"""Transfers through every kind of fault, on loopback.

python -m benchmarks.faults [RUNS]    is a byte ever wrong?   trial, push_trial, spoilers, relay
python -m benchmarks.faults.drops     is progress ever lost?  transfers, link
for both                              samples, listener
"""

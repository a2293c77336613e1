"""Transfers through every kind of fault, on loopback.

python -m tests.harness.faults [RUNS]    is a byte ever wrong?   trial, push_trial, spoilers, relay
python -m tests.harness.faults.drops     is progress ever lost?  transfers, link
for both                              samples, listener
"""

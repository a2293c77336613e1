"""Seeded pulls through every kind of fault: `python -m benchmarks.faults [RUNS]`."""

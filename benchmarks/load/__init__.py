"""The server under load, as a real process on loopback. See benchmarks/results/load.md."""

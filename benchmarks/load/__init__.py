"""These benchmarks load a real server process on loopback. results/load.md has their figures."""

"""Experiments with the multilayer code: the paper's setups, simulation and planning."""

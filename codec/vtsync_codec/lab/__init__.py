"""Tools for designing and testing multilayer codes.

setups      the paper's codes and channels
simulate    runs trials, and `report` sums them up
plan        compares candidate codes with the lower bound
"""

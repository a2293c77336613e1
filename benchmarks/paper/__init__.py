"""Regenerates the paper's tables and plots, with our figures beside its own."""

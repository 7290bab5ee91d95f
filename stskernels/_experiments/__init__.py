"""Experiments on the methods themselves: coverage, and tables of critical values."""

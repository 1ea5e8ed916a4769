"""Simulated annealing with block moves."""

"""Exact solvers and lower bounds."""

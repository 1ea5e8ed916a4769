"""Packing users' code, so that it travels to workers and keys their runs."""

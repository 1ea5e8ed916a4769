"""Checks on what users hand in, and how it is shown back to them."""

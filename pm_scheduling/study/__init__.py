"""Comparative studies: running, storing and analysing them."""

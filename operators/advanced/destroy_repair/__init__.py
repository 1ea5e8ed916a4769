"""The removals and insertions of ALNS, written with the public helpers."""

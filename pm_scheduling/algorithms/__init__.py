"""The heuristics, as pymoo algorithms."""

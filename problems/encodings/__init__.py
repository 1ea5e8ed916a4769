"""How pymoo's X stands for a schedule."""

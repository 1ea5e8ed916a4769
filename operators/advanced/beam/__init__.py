"""A beam search guided by a smoothed Lagrangian dual."""

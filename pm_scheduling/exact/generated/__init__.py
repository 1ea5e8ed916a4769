"""Column generation, where the batches are too many to list."""

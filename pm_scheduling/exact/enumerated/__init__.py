"""Branch and price, where every batch can be listed."""

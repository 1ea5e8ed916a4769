"""The descent that exchanges adjacent blocks, and a memetic search on it."""

"""Mixed-integer models on HiGHS."""

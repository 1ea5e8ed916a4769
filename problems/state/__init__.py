"""The schedule that kernels work on, and the rules that time it."""

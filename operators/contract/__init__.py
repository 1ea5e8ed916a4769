"""What an operator is, and how one is run, guarded and checked."""

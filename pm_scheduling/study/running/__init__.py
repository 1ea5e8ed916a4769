"""Which runs a study asks for, and where they run."""

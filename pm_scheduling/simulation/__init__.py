"""What becomes of a schedule if its machines fail at random."""

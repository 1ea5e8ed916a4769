"""What a move costs, and how it is counted."""

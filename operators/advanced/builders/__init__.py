"""Operators that make a whole schedule: from nothing, from an order, or from two parents."""

"""Tables and tests made from finished runs."""

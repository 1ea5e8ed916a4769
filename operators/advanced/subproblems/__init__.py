"""The copies and parts of a plan that the annealing searches work on."""

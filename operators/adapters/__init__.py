"""How an operator becomes a pymoo Sampling, Repair, Mutation or Crossover."""

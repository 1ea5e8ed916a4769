"""The paper's construction and five searches, and its tabu baseline."""

"""Dynamic programming: the equilibrium, best responses, exact outcomes and the heuristics."""

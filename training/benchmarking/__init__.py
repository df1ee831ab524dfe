"""The benchmark: fixed tasks and budgets on which any learning algorithm gets a score."""

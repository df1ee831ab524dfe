"""What all numbered scenarios have in common, so that one network fits them all."""

HORIZON = 20
STOCK = 10
PRICES = tuple(range(10, 201, 10))
LEARNERS_COST = 10

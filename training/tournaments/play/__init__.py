"""Check the entrants and play their matches, in workers."""

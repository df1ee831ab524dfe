"""What a market is: its settings, its demand, and the files that describe it."""

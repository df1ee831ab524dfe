"""How well agents do: exactly where the game can be solved, and by simulation elsewhere."""

"""The rules of the game, compiled over a batch of markets."""

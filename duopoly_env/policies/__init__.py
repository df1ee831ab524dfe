"""The scripted agents, and the specs that name them."""

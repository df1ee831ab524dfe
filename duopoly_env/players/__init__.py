"""What an agent is, and how agents, ours and users', take their seats in a batch of markets."""

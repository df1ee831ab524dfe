"""All that touches Stable-Baselines3."""

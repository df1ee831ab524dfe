"""Who takes part: the entrants that were named, and those in a class's folder."""

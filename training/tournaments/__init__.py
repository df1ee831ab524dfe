"""Round robins: running them, and reading their results."""

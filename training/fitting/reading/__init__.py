"""From a file or a data frame, as a shop keeps it, to a checked `SalesLog`."""

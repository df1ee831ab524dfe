"""The report, and each entrant's feedback."""

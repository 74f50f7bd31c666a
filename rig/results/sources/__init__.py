"""The lives that a command fits: a run's or a table's, alone or pooled."""

"""The figures of a life fit, and of the paths behind it."""

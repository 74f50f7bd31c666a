"""Life from all degradation paths at once: each unit has its own rate, drawn from one law."""

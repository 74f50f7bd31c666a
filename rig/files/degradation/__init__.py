"""Tables of measurements over time."""

"""Tables of lives."""

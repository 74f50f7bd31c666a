"""Files of current-voltage curves."""

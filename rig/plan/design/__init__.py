"""The plan that `altrig design` starts from, and the one that it writes."""

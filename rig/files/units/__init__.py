"""Tables about the units of a run: their labels, and measurements made elsewhere."""

"""A cell under stress: the current that stands for light, and its temperature."""

"""What the controller knows of each unit: its age, its state, and what a measurement says."""

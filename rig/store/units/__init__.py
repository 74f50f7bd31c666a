"""What the record holds of each unit: its place, its age, its sweeps and the findings on it."""

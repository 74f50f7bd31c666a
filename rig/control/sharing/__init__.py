"""Several tests on one bench: what each holds alone, and what all take in turns."""

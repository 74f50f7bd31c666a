"""Whether a plan is complete, makes sense, and is safe on its bench."""

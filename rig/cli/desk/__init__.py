"""The commands of the engineer at the desk."""

"""A programme as the life fit and the stopping rule see it."""

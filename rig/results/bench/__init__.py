"""How the bench stands, and whether all is well with it."""

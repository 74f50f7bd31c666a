"""Planning a life test: its levels, its cells and its length, from a guess of the life."""

"""The routes that answer with a page or a file."""

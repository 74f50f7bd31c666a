"""The routes that answer in JSON."""

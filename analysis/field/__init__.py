"""A life model carried to a site's weather, and the cost of electricity there."""

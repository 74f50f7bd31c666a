"""What checks a driver against the promises of its roles."""

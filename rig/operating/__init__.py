"""What an operator does with a real run: start it, and give it orders."""

"""What may change in a test that has begun, and what each change does to its analysis."""

"""How the setup of a test that has begun may change."""

"""The engine that takes a group through its sequence, and its parts."""

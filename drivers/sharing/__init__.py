"""How altrig's processes on one computer keep out of each other's way at an instrument."""

"""The bench as the controller works it: its instruments, a group's share, and making safe."""

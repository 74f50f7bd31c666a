"""The commands of the technician at the bench."""

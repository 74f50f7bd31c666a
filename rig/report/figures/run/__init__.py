"""The figures of what a run has measured."""

"""The commands for getting started: from a preset, through a run, to its report."""

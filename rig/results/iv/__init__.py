"""What dark I-V curves say: that of one file, and those of a run."""

"""What happened in a run: its readings, its events, and the profile that it really had."""

"""One group, running or at rest: its phase, its readings, and the interlocks on them."""

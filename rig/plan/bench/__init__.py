"""bench.toml: what a lab owns, how it is reached and wired, and whether that could be so."""

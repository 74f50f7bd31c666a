"""Life from slow change: each unit's own crossing, and the fit of all paths at once."""

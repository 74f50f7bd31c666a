"""A life fit of any source: the bound to quote, its checks and its doubts."""

"""The life fit: the likelihood, its maximum and its confidence limits."""

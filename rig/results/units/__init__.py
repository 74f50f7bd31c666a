"""Each unit's life, as it is fitted: from the record, or from a path to a threshold."""

"""Long reads of a record, by the hour or a page at a time."""

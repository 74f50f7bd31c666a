"""The one way in for every table: from bytes to headings, numbers and dates."""

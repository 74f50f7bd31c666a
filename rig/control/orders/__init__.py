"""Operators' orders, each checked and put on the record. The groups then obey the record."""

"""The commands of whoever looks after the lab's computers and instruments."""

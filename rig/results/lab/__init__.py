"""A lab's runs side by side, and which of its chambers and slots are free."""

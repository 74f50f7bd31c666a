"""altrig design: from a question to the best test, its wording, and a plan that runs."""

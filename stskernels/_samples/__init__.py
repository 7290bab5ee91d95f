"""Cut the start off each run of a quantity. What is left is its sample."""

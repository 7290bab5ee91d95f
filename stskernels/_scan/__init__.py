"""Batches of runs, and the passes that measure them: packed in one array, or read in chunks."""

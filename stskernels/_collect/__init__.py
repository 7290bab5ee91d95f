"""Collect whatever a user has into the runs of each quantity."""

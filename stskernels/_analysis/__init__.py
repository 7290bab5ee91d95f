"""Questions about samples: an estimate, a difference, a ranking, and when to stop a run."""

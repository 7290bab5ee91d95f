"""The public functions. Each checks its arguments, and composes the steps below it."""

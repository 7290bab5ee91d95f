"""The interval on the mean of traces: of one run by any method, or of several pooled."""

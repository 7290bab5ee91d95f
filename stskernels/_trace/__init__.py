"""Turn any source into checked chunks, run kernels over them, and merge what they return."""

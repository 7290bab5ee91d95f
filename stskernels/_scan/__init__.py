"""Cut a source into chunks, run kernels over them, and merge what they return."""

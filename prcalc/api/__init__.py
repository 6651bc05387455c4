"""The commands' jobs as functions: the layer that joins files to computation."""

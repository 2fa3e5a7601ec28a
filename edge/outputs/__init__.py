"""Where estimates go: one file, or one folder, an output."""

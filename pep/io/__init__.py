"""The world outside: whole-file writes, step files, images, signals and time limits."""

"""The result folder, its formats, and resuming it."""

"""The bin: deleting, restoring, and erasing for good."""

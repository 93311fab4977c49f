"""The storage quota: what counts toward it, and refusing what would pass it."""

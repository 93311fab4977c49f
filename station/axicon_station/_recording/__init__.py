"""Recording: frames go from a ring buffer to a spool on disk, and from there to the server."""

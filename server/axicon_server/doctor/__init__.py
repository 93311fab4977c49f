"""`axicon doctor`: checks of an installation, a data directory and a running server."""

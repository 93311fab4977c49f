"""How the server is doing: its status, its metrics and its log of requests."""

"""The Axicon server. Its interface is HTTP and the command line: no Python name here is public."""

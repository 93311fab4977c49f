"""Scanners: relaying frames from stations to viewers, and commands the other way."""

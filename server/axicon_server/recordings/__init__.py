"""Recordings: channel data that comes in from a file or a station, and goes out again."""

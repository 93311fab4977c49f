"""Sharing a study with people, groups and links."""

"""Accounts: people, groups, passwords and keys."""

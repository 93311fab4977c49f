"""The drivers that ship with Axicon."""

"""Results: stored images, as arrays and as pictures."""

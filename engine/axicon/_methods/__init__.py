"""The reconstruction methods, and the physics that they share."""

"""Images that draw on more than one frame: recursion and HYPR."""

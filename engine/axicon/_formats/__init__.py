"""Files. `load` tells a format by its content, and `save` by its suffix."""

"""Reading what people type: choices, numbers, lists, and the text of descriptions and recipes."""

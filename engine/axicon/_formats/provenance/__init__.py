"""What an export says of how it was made: one JSON text, in every format that has room for it."""

"""File readers and writers. Each converts to or from Axicon's conventions, as nothing else does."""

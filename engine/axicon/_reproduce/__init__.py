"""The papers' experiments, run on the simulator, and the report of them."""

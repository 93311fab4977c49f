"""Who is asking, and whether they may: credentials, origins, and the gate that checks both."""

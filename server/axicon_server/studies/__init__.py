"""Studies: their titles, tags and notes, and searching them."""

"""Each method turns a prepared problem into a list of levels."""

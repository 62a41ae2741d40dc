"""From demand to a series of matrices, and to agents."""

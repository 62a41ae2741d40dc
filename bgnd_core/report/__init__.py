"""HTML pages that need no network to open: their pieces, and the table's own page."""

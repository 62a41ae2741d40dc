"""A table on measured matrices, beside ECMP and each matrix's optimum."""

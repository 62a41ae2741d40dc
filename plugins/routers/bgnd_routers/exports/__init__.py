"""A table for routers: as segment lists, or as Linux policy routes."""

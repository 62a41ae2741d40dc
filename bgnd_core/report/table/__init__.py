"""The page that shows a table."""

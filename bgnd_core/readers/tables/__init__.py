"""Sheets: their roles, numbers and times, and the long, wide and square forms."""

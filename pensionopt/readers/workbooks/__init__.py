"""Workbooks in each format, read as their sheets show them."""

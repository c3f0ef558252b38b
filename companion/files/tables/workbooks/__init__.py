"""Workbooks: reading their sheets, and measuring each kind of container before that."""

"""Findings, tables and figures laid out for a reader: in a terminal, or as an HTML page."""

"""The files that results are written to: one export, or the folder of a report."""

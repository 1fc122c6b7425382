"""Charts of results, and their drawing. `charts`, `axes`, `panels` and `labels` draw nothing."""

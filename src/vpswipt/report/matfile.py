"""The MAT-file of an export, which `formats.writing` writes."""

from vpswipt.formats.writing import mat_file

__all__ = ["mat_file"]

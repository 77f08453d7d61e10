"""A job described in TOML: `read` has the whole, and each other module one of its tables."""

from sparsefem.study.study_file.read import read_study

__all__ = ["read_study"]

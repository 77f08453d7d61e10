"""The refit of sources and jumps: which parts the data support, where, and how surely."""

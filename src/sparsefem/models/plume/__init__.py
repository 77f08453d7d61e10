"""Gas over flat ground, in a wind that changes from record to record."""

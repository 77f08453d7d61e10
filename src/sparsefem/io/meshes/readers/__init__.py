"""A reader for each format: from a `Cursor` to all that the file holds, or to an error."""

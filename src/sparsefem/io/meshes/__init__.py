"""From the formats of mesh files to one plain description of what a file holds."""

"""Making, repairing and searching meshes."""

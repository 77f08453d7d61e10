"""Reading, repairing and making meshes, and locating points in them."""

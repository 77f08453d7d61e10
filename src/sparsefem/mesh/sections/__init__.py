"""Meshes of the section under a line of electrodes, or inside a ring of them."""

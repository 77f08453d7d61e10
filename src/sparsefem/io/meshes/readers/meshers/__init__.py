"""The formats of programs that make meshes."""

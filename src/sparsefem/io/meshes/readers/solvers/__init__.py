"""The input files of programs that solve on meshes."""

"""Files: meshes, tables, stored results and fields for ParaView."""

"""Mesh every .geo file in this folder with Gmsh."""

from pathlib import Path

import gmsh

FOLDER = Path(__file__).parent

for source in sorted(FOLDER.glob("*.geo")):
    gmsh.initialize()
    gmsh.option.setNumber("General.Verbosity", 2)
    gmsh.open(str(source))
    gmsh.model.mesh.generate(gmsh.model.getDimension())
    gmsh.write(str(source.with_suffix(".msh")))
    gmsh.finalize()

// An angle bracket with a bolt hole through its foot.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 1.6, 1, 0.4};
Box(2) = {0, 0, 0.4, 0.4, 1, 0.8};
Cylinder(3) = {1.1, 0.5, -0.1, 0, 0, 0.6, 0.18};
BooleanDifference{ Volume{1}; Delete; }{ Volume{3}; Delete; }
Coherence;

e = 1e-3;
Physical Volume("foot") = Volume In BoundingBox{-e, -e, -e, 1.6 + e, 1 + e, 0.4 + e};
Physical Volume("wall") = Volume In BoundingBox{-e, -e, 0.4 - e, 0.4 + e, 1 + e, 1.2 + e};
Physical Surface("base") = Surface In BoundingBox{-e, -e, -e, 1.6 + e, 1 + e, e};
Physical Surface("tip") = Surface In BoundingBox{-e, -e, 1.2 - e, 0.4 + e, 1 + e, 1.2 + e};
Physical Surface("bore") = Surface In BoundingBox{0.8, 0.2, -e, 1.4, 0.8, 0.4 + e};
Mesh.MeshSizeMax = 0.08;

// A 2 x 1 plate: steel on the left, copper on the right, and a hole in each half.
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 1, 1};
Rectangle(2) = {1, 0, 0, 1, 1};
Disk(3) = {0.5, 0.5, 0, 0.15};
Disk(4) = {1.5, 0.5, 0, 0.15};
BooleanDifference{ Surface{1, 2}; Delete; }{ Surface{3, 4}; Delete; }
Coherence;

e = 1e-3;
Physical Surface("steel") = Surface In BoundingBox{-e, -e, -e, 1 + e, 1 + e, e};
Physical Surface("copper") = Surface In BoundingBox{1 - e, -e, -e, 2 + e, 1 + e, e};
Physical Curve("left") = Curve In BoundingBox{-e, -e, -e, e, 1 + e, e};
Physical Curve("right") = Curve In BoundingBox{2 - e, -e, -e, 2 + e, 1 + e, e};
Physical Curve("bottom") = Curve In BoundingBox{-e, -e, -e, 2 + e, e, e};
Physical Curve("top") = Curve In BoundingBox{-e, 1 - e, -e, 2 + e, 1 + e, e};
Physical Curve("holes") = Curve In BoundingBox{0.2, 0.2, -e, 1.8, 0.8, e};
Mesh.MeshSizeMax = 0.025;

// The unit disc.
SetFactory("OpenCASCADE");
Disk(1) = {0, 0, 0, 1};
Physical Surface("body") = {1};
Physical Curve("rim") = {1};
Mesh.MeshSizeMax = 0.06;

// A round gate on a substrate, in curved hexahedra. Lengths in micrometres.
// gmsh -3 round-gate.geo
SetFactory("OpenCASCADE");
radius = 0.6;
metal = 0.2;

Rectangle(1) = {0, 0, 0, 1.5, 4};
Rectangle(2) = {1.5, 0, 0, 0.5, 4};
Rectangle(3) = {2, 0, 0, 5, 4};
Disk(4) = {4, 2, 0, radius};
BooleanFragments{ Surface{1:4}; Delete; }{}
disk[] = Surface In BoundingBox{3.9 - radius, 1.9 - radius, -0.1, 4.1 + radius, 2.1 + radius, 0.1};
Physical Surface("source") = Surface In BoundingBox{1.4, -0.1, -0.1, 2.1, 4.1, 0.1};

// Quadrangles alone, extruded: nothing has to be split, and the cells lie in rows.
MeshSize{ PointsOf{ Surface{:}; } } = 0.34;
Mesh.RecombineAll = 1;
Mesh.RecombinationAlgorithm = 3;
Extrude {0, 0, -2} { Surface{:}; Layers{{2, 2}, {0.25, 1}}; Recombine; }
Physical Volume("substrate") = Volume{:};
gate[] = Extrude {0, 0, metal} { Surface{disk[0]}; Layers{1}; Recombine; };
Physical Volume("gate") = {gate[1]};

// Nodes on the edges make the rim round.
Mesh.ElementOrder = 2;
Mesh.SecondOrderIncomplete = 1;

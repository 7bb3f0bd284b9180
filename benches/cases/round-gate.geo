// A round gate on a substrate: unstructured quadrilaterals, extruded. Lengths in micrometres.
// The cells keep their size and the substrate grows: gmsh -3 round-gate.geo -setnumber scale 6.5
DefineConstant[ scale = 1 ];
SetFactory("OpenCASCADE");
Rectangle(1) = {-3.3 * scale, -1.4 * scale, 0, 5 * scale, 3 * scale};
Disk(2) = {0, 0, 0, 0.6};
BooleanFragments{ Surface{1, 2}; Delete; }{}
MeshSize{ PointsOf{ Surface{:}; } } = 0.3;
Mesh.RecombineAll = 1;
Mesh.RecombinationAlgorithm = 3;
Extrude {0, 0, -2 * scale} { Surface{:}; Layers{Round(8 * scale)}; Recombine; }
Physical Volume("substrate") = Volume{:};
gate[] = Extrude {0, 0, 0.2} { Surface{2}; Layers{1}; Recombine; };
Physical Volume("gate") = {gate[1]};
Physical Surface("back") = Surface In BoundingBox{-1e3, -1e3, -2 * scale - 0.1, 1e3, 1e3, -2 * scale + 0.1};

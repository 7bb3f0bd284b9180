// A cube in a few cells. `kind` is 0 for tetrahedra, 1 for prisms and 2 for hexahedra.
Point(1) = {0, 0, 0};
Extrude {1, 0, 0} { Point{1}; Layers{1}; }
If (kind == 2)
    Extrude {0, 1, 0} { Curve{1}; Layers{1}; Recombine; }
Else
    Extrude {0, 1, 0} { Curve{1}; Layers{1}; }
EndIf
If (kind == 0)
    Extrude {0, 0, 1} { Surface{5}; Layers{1}; }
Else
    Extrude {0, 0, 1} { Surface{5}; Layers{2}; Recombine; }
EndIf
Physical Volume("cube") = {1};
Physical Surface("the back") = {5};
Mesh.Binary = binary;

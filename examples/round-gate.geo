// A round gate on a substrate, in curved hexahedra. Lengths in micrometres.
// gmsh -3 round-gate.geo
radius = 0.6;
metal = 0.2;

// Three rings of four points about the gate's centre: a square inside it, its rim, and a square around it.
Point(1) = {4.5, 1.5, 0};
reach[] = {0.35 * radius, radius / Sqrt(2), 1.5};
For ring In {1:3}
  For k In {0:3}
    Point(10 * ring + k) = {4.5 + reach[ring - 1] * (k == 0 || k == 3 ? -1 : 1), 1.5 + reach[ring - 1] * (k < 2 ? -1 : 1), 0};
  EndFor
EndFor
For k In {0:3}
  next = (k + 1) % 4;
  Line(10 + k) = {10 + k, 10 + next};
  Circle(20 + k) = {20 + k, 1, 20 + next};
  Line(30 + k) = {30 + k, 30 + next};
  Line(40 + k) = {10 + k, 20 + k};
  Line(50 + k) = {20 + k, 30 + k};
EndFor
Curve Loop(1) = {10:13};
Plane Surface(1) = {1};
For k In {0:3}
  next = (k + 1) % 4;
  Curve Loop(10 + k) = {40 + k, 20 + k, -(40 + next), -(10 + k)};
  Plane Surface(10 + k) = {10 + k};
  Curve Loop(20 + k) = {50 + k, 30 + k, -(50 + next), -(20 + k)};
  Plane Surface(20 + k) = {20 + k};
EndFor
Transfinite Curve{10:13, 20:23, 30:33} = 5;
Transfinite Curve{40:43} = 2;
Transfinite Curve{50:53} = 4;
Transfinite Surface{:};
Recombine Surface{:};

// The source strip and the room for the absorbers, on either side.
near[] = Extrude {-1, 0, 0} { Curve{33}; Layers{2}; Recombine; };
source[] = Extrude {-0.5, 0, 0} { Curve{near[0]}; Layers{1}; Recombine; };
Extrude {-1.5, 0, 0} { Curve{source[0]}; Layers{3}; Recombine; }
Extrude {1.5, 0, 0} { Curve{31}; Layers{3}; Recombine; }
Physical Surface("source") = {source[1]};

// Extruded quadrangles: nothing has to be split, and the cells lie in rows.
Extrude {0, 0, -2} { Surface{:}; Layers{{1, 3}, {0.15, 1}}; Recombine; }
Physical Volume("substrate") = Volume{:};
substrate[] = Volume{:};
Extrude {0, 0, metal} { Surface{1, 10:13}; Layers{1}; Recombine; }
gate[] = Volume{:};
gate[] -= substrate[];
Physical Volume("gate") = gate[];

// Nodes on the edges make the rim round.
Mesh.ElementOrder = 2;
Mesh.SecondOrderIncomplete = 1;

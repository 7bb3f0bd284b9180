// Two cubes of six tetrahedra each.
Point(1) = {0, 0, 0};
Extrude {1, 0, 0} { Point{1}; Layers{1}; }
Extrude {0, 1, 0} { Line{1}; Layers{1}; }
lower[] = Extrude {0, 0, 1} { Surface{5}; Layers{1}; };
upper[] = Extrude {0.2, 0, 1} { Surface{lower[0]}; Layers{1}; };
Physical Volume("base") = {lower[1]};
Physical Volume("crystal") = {upper[1]};
Physical Surface("middle") = {lower[0]};

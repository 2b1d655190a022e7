// Half of a strip footing, 2 m wide, on 2 m of sand over 6 m of clay. Lengths are in metres.
fine = 0.25;
coarse = 1;

Point(1) = {0, -8, 0, coarse};
Point(2) = {12, -8, 0, coarse};
Point(3) = {12, -2, 0, coarse};
Point(4) = {12, 0, 0, coarse};
Point(5) = {1, 0, 0, fine};
Point(6) = {0, 0, 0, fine};
Point(7) = {0, -2, 0, fine};

For i In {1:7}
  Line(i) = {i, i % 7 + 1};
EndFor
Line(8) = {7, 3};

Curve Loop(1) = {1, 2, -8, 7};
Plane Surface(1) = {1};
Curve Loop(2) = {8, 3, 4, 5, 6};
Plane Surface(2) = {2};

Physical Surface("clay") = {1};
Physical Surface("sand") = {2};
Physical Curve("base") = {1};
Physical Curve("sides") = {2, 3, 6, 7};
Physical Curve("ground") = {4};
Physical Curve("footing") = {5};

\ Where to build a depot that serves two towns, at (0, 0) and (8, 0), and stays north of a river.
\ Each distance is a second-order cone, multiplied out as modelling tools write it.
Minimize
 roads: west + east
Subject To
 to_west: [ x^2 + y^2 - west^2 ] <= 0
 to_east: -16 x + [ x^2 + y^2 - east^2 ] <= -64
 river: y >= 3
Bounds
 x free
 y free
End

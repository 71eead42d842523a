NAME disc
ROWS
 N cost
 L disc
COLUMNS
 x cost -3
 y cost -4
RHS
 rhs disc 4
QCMATRIX disc
 x x 1
 y y 1
ENDATA

* A workshop's most profitable plan that fits into 135 hours, even if the hours
* for a chair and a table are up to 0.5 away from (1, 2) in any direction.
NAME robust_lp
OBJSENSE
 MAX
ROWS
 N profit
 L hours
 L wood
COLUMNS
 chairs  profit 13  hours 1
 chairs  wood 2
 tables  profit 24  hours 2
 tables  wood 5
 norm    hours 0.5
RHS
 rhs     hours 135  wood 300
CSECTION worst_case 0 QUAD
 norm
 chairs
 tables
ENDATA

NAME robust_lp
OBJSENSE
 MAX
ROWS
 N objective
 L hours
 L wood
COLUMNS
 chairs objective 13
 chairs hours 1
 chairs wood 2
 tables objective 24
 tables hours 2
 tables wood 5
 norm hours 0.5
RHS
 rhs hours 135
 rhs wood 300
BOUNDS
CSECTION cone0 0 QUAD
 norm
 chairs
 tables
ENDATA

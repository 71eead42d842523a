NAME problem
OBJSENSE
 MAX
ROWS
 N objective
 L link
COLUMNS
 open objective 1
 open link 1
 tied link -3
 capped objective 1
RHS
BOUNDS
 UP bound capped 1
ENDATA

* Two bakeries supply three shops. They bake enough in all, but only the north
* one reaches the airport and the bridge, which want 65 trays of its 50.
NAME deliveries
ROWS
 N cost
 L north_oven
 L south_oven
 G airport_order
 G bridge_order
 G centre_order
COLUMNS
 north_to_airport  cost 4  north_oven 1
 north_to_airport  airport_order 1
 north_to_bridge   cost 2  north_oven 1
 north_to_bridge   bridge_order 1
 north_to_centre   cost 3  north_oven 1
 north_to_centre   centre_order 1
 south_to_centre   cost 1  south_oven 1
 south_to_centre   centre_order 1
RHS
 rhs  north_oven 50     south_oven 80
 rhs  airport_order 30  bridge_order 35
 rhs  centre_order 40
ENDATA

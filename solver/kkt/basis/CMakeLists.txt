conewire_folder(conewire_solver USES solver/cones solver/linalg/ldl)

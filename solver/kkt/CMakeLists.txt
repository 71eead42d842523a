conewire_folder(conewire_solver USES solver/cones solver/run solver/linalg/ldl)

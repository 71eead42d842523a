conewire_folder(conewire_solver USES solver/cones solver/transform/presolve)
conewire_add_subdirectories()

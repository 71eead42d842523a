conewire_folder(conewire_solver USES solver/transform/chordal solver/transform/presolve)
conewire_add_subdirectories()

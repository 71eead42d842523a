conewire_folder(conewire_solver USES solver/transform solver/linalg/ldl)

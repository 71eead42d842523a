conewire_folder(conewire_solver USES solver/model solver/linalg/eigen solver/linalg/ldl)

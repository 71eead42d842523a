conewire_folder(conewire_solver USES include/conewire/solver solver/linalg/runtime solver/linalg/simd)

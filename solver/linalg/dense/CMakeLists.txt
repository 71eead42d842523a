conewire_folder(conewire_linalg USES solver/linalg/runtime solver/linalg/simd)

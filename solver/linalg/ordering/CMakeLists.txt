conewire_folder(conewire_linalg USES solver/linalg/runtime)
target_include_directories(solver.linalg.ordering SYSTEM PRIVATE ${SUITESPARSE_INCLUDE_DIR})

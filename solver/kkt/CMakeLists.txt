conewire_folder(conewire_solver USES solver/kkt/rows solver/kkt/schur solver/run)

conewire_add_subdirectories()

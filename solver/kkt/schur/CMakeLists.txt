conewire_folder(conewire_solver USES solver/kkt/basis)

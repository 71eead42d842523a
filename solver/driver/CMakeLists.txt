conewire_folder(conewire_solver USES solver/ipm solver/polish solver/transform solver/verify)

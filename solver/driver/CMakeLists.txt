conewire_folder(conewire_solver USES solver/ipm solver/polish solver/splitting solver/transform solver/verify)

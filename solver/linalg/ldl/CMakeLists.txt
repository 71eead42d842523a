conewire_folder(conewire_linalg USES solver/linalg/dense solver/linalg/ordering)

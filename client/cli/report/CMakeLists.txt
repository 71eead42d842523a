conewire_folder(conewire USES client/formats/solution proto solver/verify)

conewire_folder(conewire USES client/formats/solution proto)

conewire_folder(conewire USES client/formats/text)

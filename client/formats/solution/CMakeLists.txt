conewire_folder(conewire_formats USES client/formats/json client/formats/model)

conewire_folder(conewire_formats USES client/formats/text proto/conewire/v1 proto/json)

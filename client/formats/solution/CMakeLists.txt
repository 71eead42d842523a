conewire_folder(conewire_formats USES client/formats/model proto/json)

conewire_folder(conewire_formats USES client/formats/text proto/sparse)

conewire_folder(conewire_server USES server/rpc server/store)

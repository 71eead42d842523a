conewire_folder(conewire_server USES server/telemetry solver/linalg/simd)

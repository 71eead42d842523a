#ifndef CONEWIRE_PROTO_CREDENTIAL_FILE_H_
#define CONEWIRE_PROTO_CREDENTIAL_FILE_H_

#include <string>

#include "absl/status/status.h"

namespace conewire::wire {

// Reads a certificate, a key or a list of tokens, for either end of a connection. An empty path
// leaves `content` alone. The error is kInvalidArgument, and calls the file `what`.
absl::Status ReadCredentialFile(const std::string& path, const char* what, std::string& content);

// The same, and checks that the file is in PEM form.
absl::Status ReadPemFile(const std::string& path, const char* what, std::string& content);

}  // namespace conewire::wire

#endif  // CONEWIRE_PROTO_CREDENTIAL_FILE_H_

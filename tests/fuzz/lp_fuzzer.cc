#include "tests/fuzz/reader_fuzzer.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  return conewire::formats::FuzzReader(data, size, conewire::formats::Format::kLp);
}

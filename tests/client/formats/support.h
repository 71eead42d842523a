#ifndef CONEWIRE_TESTS_CLIENT_FORMATS_SUPPORT_H_
#define CONEWIRE_TESTS_CLIENT_FORMATS_SUPPORT_H_

#include <string>
#include <vector>

#include "client/formats/formats.h"

namespace conewire::formats {

// Fails the test if the text is refused.
Model Parse(const std::string& text, const ReadOptions& options = {});

// The problem with dense matrices and 12 digits, so that equal problems give equal text.
std::string Canonical(const v1::Problem& problem);

// Both texts state the same problem, in whichever formats.
void ExpectSame(const std::string& text, const std::string& expected);

// The text's problem in the format, or why the format cannot hold it.
std::string Write(const std::string& text, Format format);

// The first `from` becomes `to`. Fails the test if there is none.
std::string Edit(std::string text, const std::string& from, const std::string& to);

// An edit that breaks a file, and what the error then contains.
struct Fault {
  std::string from;
  std::string to;
  std::string error;
};
void ExpectRefused(const std::string& text, Format format, const std::vector<Fault>& faults);

// One file of each text format, which uses much of it. The first two state the same problem.
extern const char* const kMps;
extern const char* const kLp;
extern const char* const kSdpa;
extern const char* const kCbf;
extern const char* const kJson;

}  // namespace conewire::formats

#endif  // CONEWIRE_TESTS_CLIENT_FORMATS_SUPPORT_H_

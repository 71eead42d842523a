#ifndef CONEWIRE_CLIENT_LOAD_REPORT_H_
#define CONEWIRE_CLIENT_LOAD_REPORT_H_

#include <string>

#include "client/load/tally.h"

namespace conewire::load {

// One short line, with no newline.
std::string ProgressLine(const Tally& tally);

std::string TextReport(const Tally& tally);

// One object; docs/load.md describes it.
std::string JsonReport(const Tally& tally);

}  // namespace conewire::load

#endif  // CONEWIRE_CLIENT_LOAD_REPORT_H_

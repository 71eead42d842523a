#include <algorithm>
#include <array>

#include "client/formats/mps/mps_data.h"

namespace conewire::formats {
namespace {

// Where each field starts and ends, from 0. A number may spill into the spaces around its field.
constexpr std::array<std::pair<size_t, size_t>, 6> kFields = {
    {{1, 3}, {4, 12}, {14, 22}, {23, 38}, {39, 47}, {48, std::string_view::npos}}};

void AddTrimmed(std::string_view field, std::vector<std::string_view>* fields) {
  const size_t first = field.find_first_not_of(' ');
  if (first == std::string_view::npos) return;
  fields->push_back(field.substr(first, field.find_last_not_of(' ') + 1 - first));
}

// Where a column starts, when each UTF-8 character or each byte takes one.
size_t OffsetOf(std::string_view line, size_t column, bool by_character) {
  if (!by_character) return std::min(column, line.size());
  for (size_t at = 0; at < line.size(); ++at) {
    if ((line[at] & 0xC0) != 0x80 && column-- == 0) return at;
  }
  return line.size();
}

bool SplitAtColumns(std::string_view line, bool by_character,
                    std::vector<std::string_view>* fields) {
  fields->clear();
  size_t previous_end = 0;
  for (const auto& [first_column, end_column] : kFields) {
    const size_t first = OffsetOf(line, first_column, by_character);
    if (line.find_first_not_of(' ', previous_end) < first) return false;
    previous_end = OffsetOf(line, end_column, by_character);
    AddTrimmed(line.substr(first, previous_end - first), fields);
  }
  return true;
}

}  // namespace

bool SplitFixedMpsLine(std::string_view line, std::vector<std::string_view>* fields) {
  line = line.substr(0, line.find_last_not_of(" \t") + 1);
  if (line.find('\t') == std::string_view::npos) {
    return SplitAtColumns(line, false, fields) || SplitAtColumns(line, true, fields);
  }
  fields->clear();
  while (!line.empty()) {
    const size_t end = std::min(line.find('\t'), line.size());
    AddTrimmed(line.substr(0, end), fields);
    line.remove_prefix(std::min(end + 1, line.size()));
  }
  return true;
}

}  // namespace conewire::formats

#ifndef CONEWIRE_SOLVER_LINALG_LDL_STAND_INS_H_
#define CONEWIRE_SOLVER_LINALG_LDL_STAND_INS_H_

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

namespace conewire::linalg {

// The places of an array that several tasks may add to, and the room after them.
struct SharedPlaces {
  int64_t begin;
  int64_t end;
  int64_t most_stand_ins;
};

// Lets tasks add to an array side by side. Each has a range of the addresses, up to its end. A
// shared place stays with the first task that has it, and every other gets a stand-in after the
// shared places, which the caller clears before and adds to its place afterwards.
//
// Returns each stand-in's place. Nothing, with the addresses as they were, if there is no room.
// marks has a zero for each shared place, and is spoilt.
template <typename Address>
std::optional<std::vector<Address>> GiveStandIns(Address* addresses, std::span<const int64_t> ends,
                                                 SharedPlaces shared, double* marks) {
  std::vector<Address> places;
  places.reserve(shared.most_stand_ins);
  // A mark is the negated end of the task that keeps the place, or its latest stand-in.
  for (int64_t k = 0; const int64_t end : ends) {
    const auto own = static_cast<double>(-end);
    const auto first_stand_in = static_cast<double>(shared.end + std::ssize(places));
    for (; k < end; ++k) {
      if (addresses[k] < shared.begin) continue;
      double& mark = marks[addresses[k] - shared.begin];
      if (mark == 0 || mark == own) {
        mark = own;
        continue;
      }
      if (mark < first_stand_in) {
        if (std::ssize(places) == shared.most_stand_ins) {
          for (Address& address : std::span(addresses, k)) {
            if (address >= shared.end) address = places[address - shared.end];
          }
          return std::nullopt;
        }
        mark = static_cast<double>(shared.end + std::ssize(places));
        places.push_back(addresses[k]);
      }
      addresses[k] = static_cast<Address>(mark);
    }
  }
  return places;
}

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_LDL_STAND_INS_H_

#ifndef CONEWIRE_SOLVER_TRANSFORM_PRESOLVE_SIGNATURE_H_
#define CONEWIRE_SOLVER_TRANSFORM_PRESOLVE_SIGNATURE_H_

#include <bit>
#include <cstdint>
#include <vector>

namespace conewire::internal::presolve {

// A hash of a sparse vector that its multiples share, whatever the order of the entries: the
// leading digits of the ratio of its products with two pseudo-random vectors. Rounding parts a few
// multiples in a million, which only costs a reduction.
class Signature {
 public:
  void Add(int index, double value) {
    constexpr uint64_t kOdd = 0x9e3779b97f4a7c15;
    uint64_t bits = (static_cast<uint64_t>(index) + 2) * kOdd;
    bits = (bits ^ (bits >> 29)) * kOdd;
    numerator_ += value * static_cast<int32_t>(bits >> 32);
    denominator_ += value * static_cast<int32_t>(bits >> 8);
  }

  uint32_t Key() const {
    return static_cast<uint32_t>(std::bit_cast<uint64_t>(numerator_ / denominator_) >> 24);
  }

  // Multiples of a vector have those multiples of its scale.
  double Scale() const { return numerator_; }

 private:
  double numerator_ = 0;
  double denominator_ = 0;
};

// Finds, for each vector in turn, the first one with the same signature.
class SignatureTable {
 public:
  explicit SignatureTable(int vectors) : slots_(std::bit_ceil(2 * static_cast<size_t>(vectors))) {}

  // Returns null if this vector is the first. The caller may put another index in the first's
  // place.
  int* FirstLike(const Signature& signature, int index) {
    // Bounds the time on keys that crowd together, at the price of a missed match.
    constexpr size_t kMostProbes = 32;
    const uint32_t key = signature.Key();
    for (size_t probe = 0; probe < kMostProbes; ++probe) {
      Slot& slot = slots_[(key + probe) & (slots_.size() - 1)];
      if (slot.index < 0) {
        slot = {key, index};
        break;
      }
      if (slot.key == key) return &slot.index;
    }
    return nullptr;
  }

 private:
  struct Slot {
    uint32_t key = 0;
    int index = -1;
  };

  std::vector<Slot> slots_;
};

}  // namespace conewire::internal::presolve

#endif  // CONEWIRE_SOLVER_TRANSFORM_PRESOLVE_SIGNATURE_H_

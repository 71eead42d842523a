#include "solver/cones/membership.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "solver/cones/exponential.h"
#include "solver/cones/packed_matrix.h"
#include "solver/cones/power.h"
#include "solver/cones/second_order.h"
#include "solver/cones/semidefinite.h"

namespace conewire::internal {
namespace {

using Kind = ConeBlock::Kind;

// An entry with no room is zero, and stays so.
double PerRoom(double value, double room) { return value == 0 ? 0 : value / room; }

// The cone is mapped onto itself by u2 -> c u2, u0 -> u0 + u1 log c.
double RelativeExponentialViolation(Triple u, Triple room, Side side) {
  if (side == Side::kDual) {
    u = {u[0] - u[1], -u[0], u[2]};
    room = {room[0] + room[1], room[0], room[2]};
  }
  const double from_flat_face = std::max(
      {PerRoom(u[0], room[0]), PerRoom(std::abs(u[1]), room[1]), PerRoom(-u[2], room[2]), 0.0});
  if (room[1] == 0 || room[2] == 0) return from_flat_face;
  const Triple scaled = {(u[0] + u[1] * std::log(room[1] / room[2])) / room[1], u[1] / room[1],
                         u[2] / room[2]};
  return std::min(from_flat_face, ExponentialShape().Violation(0, scaled, /*dual=*/false));
}

// The entries under a map of the cone onto itself that takes the room of its heads to 1.
Vector InUnitsOfRoom(const ConeBlock& block, const double* u, RoomOf room) {
  Vector scaled(block.size);
  if (block.kind == Kind::kSemidefinite) {
    Vector roots(block.order);
    for (int j = 0; j < block.order; ++j)
      roots[j] = std::sqrt(room(PackedIndex(block.order, j, j)));
    for (int j = 0, k = 0; j < block.order; ++j) {
      for (int i = j; i < block.order; ++i, ++k) scaled[k] = PerRoom(u[k], roots[i] * roots[j]);
    }
    return scaled;
  }
  const int heads = block.kind == Kind::kSecondOrder ? 1 : 2;
  const double exponent = block.kind == Kind::kPower ? block.exponent : 0.5;
  const double tail_room =
      heads == 1 ? room(0) : std::pow(room(0), exponent) * std::pow(room(1), 1 - exponent);
  for (int k = 0; k < block.size; ++k) scaled[k] = PerRoom(u[k], k < heads ? room(k) : tail_room);
  return scaled;
}

// In a second-order cone, the entry that agrees with the head to its last digits, or else 0.
int TwinOfHead(const ConeBlock& block, const double* u) {
  // As near as a certificate must come to count as exact.
  constexpr double kLastDigits = 1e-13;
  if (block.kind != Kind::kSecondOrder || u[0] <= 0) return 0;
  for (int k = 1; k < block.size; ++k) {
    if (std::abs(u[0] - std::abs(u[k])) <= kLastDigits * u[0]) return k;
  }
  return 0;
}

}  // namespace

std::vector<ConeBlock> ConeBlocks(const Dims& dims) {
  std::vector<ConeBlock> blocks;
  blocks.reserve(dims.second_order.size() + dims.rotated.size() + dims.semidefinite.size() +
                 dims.exponential + dims.power.size());
  int row = dims.nonnegative;
  const auto add = [&](Kind kind, int size, int order = 0, double exponent = 0) {
    blocks.push_back({kind, row, size, order, exponent});
    row += size;
  };
  for (const int size : dims.second_order) add(Kind::kSecondOrder, size);
  for (const int size : dims.rotated) add(Kind::kRotated, size);
  for (const int order : dims.semidefinite) add(Kind::kSemidefinite, PackedSize(order), order);
  for (int k = 0; k < dims.exponential; ++k) add(Kind::kExponential, 3);
  for (const double exponent : dims.power) add(Kind::kPower, 3, 0, exponent);
  return blocks;
}

void SpreadLargest(const std::vector<ConeBlock>& blocks, Vector& v) {
  for (const ConeBlock& block : blocks) {
    double* const first = v.data() + block.begin;
    std::fill_n(first, block.size, *std::max_element(first, first + block.size));
  }
}

double BlockViolation(const ConeBlock& block, const double* u, Side side,
                      linalg::Executor& executor) {
  switch (block.kind) {
    case Kind::kSecondOrder:
    case Kind::kRotated:
      return std::max(0.0, SecondOrderCone::Violation(u, block.size, block.kind == Kind::kRotated));
    case Kind::kSemidefinite:
      return SemidefiniteCone::Violation(u, block.order, executor);
    case Kind::kExponential:
      return ExponentialShape().Violation(0, Triple(u), side == Side::kDual);
    case Kind::kPower:
      return PowerShape({block.exponent}).Violation(0, Triple(u), side == Side::kDual);
  }
  return 0;
}

double ConeViolation(const Dims& dims, const Vector& v, Side side, linalg::Executor& executor) {
  double worst = dims.nonnegative > 0 ? std::max(0.0, -v.head(dims.nonnegative).minCoeff()) : 0;
  for (const ConeBlock& block : ConeBlocks(dims)) {
    worst = std::max(worst, BlockViolation(block, v.data() + block.begin, side, executor));
  }
  return worst;
}

double RelativeViolation(const ConeBlock& block, const double* u, RoomOf room, Side side,
                         linalg::Executor& executor) {
  if (block.kind == Kind::kExponential) {
    return RelativeExponentialViolation(Triple(u), {room(0), room(1), room(2)}, side);
  }
  const Vector scaled = InUnitsOfRoom(block, u, room);
  return scaled.allFinite() ? BlockViolation(block, scaled.data(), side, executor)
                            : std::numeric_limits<double>::infinity();
}

double ShareLeftToRounding(const ConeBlock& block, const double* u) {
  const int twin = TwinOfHead(block, u);
  double share = 0;
  for (int k = 1; twin > 0 && k < block.size; ++k) {
    if (k != twin) share = std::max(share, std::abs(u[k]) / u[0]);
  }
  return share;
}

std::vector<int> UnsupportedEntries(const ConeBlock& block, const double* u, Side side) {
  std::vector<int> entries;
  const auto add_if = [&](bool unsupported, int k) {
    if (unsupported && u[k] != 0) entries.push_back(k);
  };
  if (block.kind == Kind::kSemidefinite) {
    const auto vanishes = [&](int j) { return u[PackedIndex(block.order, j, j)] == 0; };
    for (int j = 0, k = 0; j < block.order; ++j) {
      for (int i = j; i < block.order; ++i, ++k) add_if(vanishes(i) || vanishes(j), k);
    }
  } else if (block.kind == Kind::kExponential) {
    // The dual cone is the primal one with its first two entries swapped and negated.
    const int divisor = side == Side::kPrimal ? 1 : 0;
    add_if(u[2] == 0, divisor);
    add_if((u[2] == 0 || u[divisor] == 0) && (side == Side::kPrimal ? u[0] > 0 : u[1] < 0),
           1 - divisor);
  } else {
    const int heads = block.kind == Kind::kSecondOrder ? 1 : 2;
    const int twin = TwinOfHead(block, u);
    for (int k = heads; k < block.size; ++k)
      add_if(u[0] == 0 || u[heads - 1] == 0 || (twin > 0 && k != twin), k);
  }
  return entries;
}

}  // namespace conewire::internal

#include "solver/gradient/cone_jacobian.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>
#include <utility>

#include "solver/cones/barrier.h"
#include "solver/cones/projection.h"
#include "solver/linalg/runtime/stop_check.h"

namespace conewire::internal {
namespace {

using Kind = ConeBlock::Kind;
using Part = Eigen::Map<Vector>;

// A part of w that is this much shorter than w is the rounding of its projection.
constexpr double kRoundedPart = 1e-13;
// On an edge of a power cone the formula for D is 0 / 0. This far beside it, it has the same value.
constexpr double kBesideEdge = 1e-10;
// In operations, for polling.
constexpr int kWorkOfProjection = 1000;

// Where the boundary is f(s) = 0 and z = -m f'(s), D is 1 / (1 + m t'f''(s)t) along a unit vector t
// that is across both. These two return that, for f = s1 exp(s0 / s1) - s2 and |s2| - s0^a
// s1^(1-a).
double AcrossExponential(const Triple& s, const Triple& z, const Triple& t) {
  // The flat face, or one of its edges.
  if (!(s[1] > 0)) return s[0] < 0 && s[2] > 0 ? 1 : 0;
  const double ratio = s[0] / s[1];
  const double slope = ratio < 0 ? z[2] * std::exp(ratio) : -z[0];
  const double turn = t[0] - ratio * t[1];
  return s[1] / (s[1] + std::max(slope, 0.0) * turn * turn);
}

double AcrossPower(double exponent, const Triple& s, const Triple& z, const Triple& t) {
  const double turn = t[0] / s[0] - t[1] / s[1];
  const double curvature = exponent * (1 - exponent) * std::abs(s[2] * z[2]) * turn * turn;
  // A head of s is lost in rounding only where the last entry of s or of z is too.
  if (!std::isfinite(curvature)) return std::abs(s[2]) > std::abs(z[2]) ? 1 : 0;
  return 1 / (1 + curvature);
}

// Whether u is in the cone, or its dual, by more than the margin. It changes u.
bool IsDeepInside(const ConeBlock& cone, Side side, double margin, Part u) {
  if (cone.kind == Kind::kExponential) {
    // This direction lies inside both the cone and its dual.
    u -= margin * Triple(-1, 1, 1.5);
  } else {
    u.head(cone.kind == Kind::kSecondOrder ? 1 : 2).array() -= margin;
  }
  return BlockViolation(cone, u.data(), side, linalg::Executor::Serial()) == 0;
}

// Whether w is near a border of those that the exponential cone's flat face, or its edge, takes.
bool IsAtEdgeOfFlatFace(const Triple& w, double margin) {
  return w[0] < margin && w[1] < margin && w.cwiseAbs().minCoeff() < margin;
}

}  // namespace

int64_t ConeJacobian::Bytes(const Dims& dims) {
  // The scratch, and the eigensolver's.
  constexpr int64_t kSharedMatrices = 5;
  // The unit vectors and a share of a Contact, in lists that double.
  constexpr int64_t kBytesPerRow = 80;
  int64_t squares = 0;
  int64_t largest = 0;
  int64_t other_rows = dims.Rows() - dims.nonnegative;
  for (const int64_t order : dims.semidefinite) {
    squares += order * order + order + 2 * int64_t{sizeof(SpectralBlock) / sizeof(double)};
    largest = std::max(largest, order * order);
    other_rows -= order * (order + 1) / 2;
  }
  return int64_t{sizeof(double)} * (squares + kSharedMatrices * largest) +
         kBytesPerRow * other_rows + dims.Rows();
}

void ConeJacobian::Mark(const ConeBlock& cone, Row row, bool is_kink) {
  std::fill_n(rows_.begin() + cone.begin, cone.size, row);
  if (is_kink && !kink_) kink_ = cone.begin;
}

void ConeJacobian::AddCurved(const ConeBlock& cone, const double* w, double uncertainty) {
  const int place = static_cast<int>(directions_.size());
  directions_.resize(place + 2 * cone.size);
  Part s(&directions_[place], cone.size);
  Part z(&directions_[place + cone.size], cone.size);
  z = Eigen::Map<const Vector>(w, cone.size);
  const double length = z.norm();
  if (cone.kind == Kind::kPower && std::abs(z[2]) < kBesideEdge * length)
    z[2] = kBesideEdge * length;
  s = z;
  ProjectOnBlock(cone, s.data());
  z = s - z;
  const double length_of_s = s.norm();
  const double length_of_z = z.norm();

  if (std::min(length_of_s, length_of_z) <= kRoundedPart * length) {
    const bool is_slack = length_of_z <= length_of_s;
    const bool is_clear = is_slack ? IsDeepInside(cone, Side::kPrimal, uncertainty, s)
                                   : IsDeepInside(cone, Side::kDual, uncertainty, z);
    Mark(cone, is_slack ? Row::kInactive : Row::kActive, !is_clear);
    directions_.resize(place);
    return;
  }
  Mark(cone, Row::kCurved,
       std::min(length_of_s, length_of_z) < uncertainty ||
           (cone.kind == Kind::kExponential && IsAtEdgeOfFlatFace(Triple(w), uncertainty)));
  double across = length_of_s / (length_of_s + length_of_z);
  if (cone.kind == Kind::kExponential || cone.kind == Kind::kPower) {
    const Triple t = Triple(s).cross(Triple(z)).normalized();
    across = cone.kind == Kind::kPower ? AcrossPower(cone.exponent, s, z, t)
                                       : AcrossExponential(s, z, t);
  }
  s /= length_of_s;
  z -= s.dot(z) * s;
  z.normalize();
  contacts_.push_back({cone.begin, cone.size, across, place});
}

void ConeJacobian::AddBlock(SpectralBlock block, double uncertainty) {
  const int rank = block.rank_of_z();
  const Row row = rank == 0                    ? Row::kInactive
                  : rank == block.cone().order ? Row::kActive
                                               : Row::kCurved;
  Mark(block.cone(), row, block.least_magnitude() < uncertainty);
  if (row == Row::kCurved) blocks_.push_back(std::move(block));
}

std::optional<ConeJacobian> ConeJacobian::At(const ScaledOptimum& optimum,
                                             linalg::Executor& executor) {
  ConeJacobian jacobian;
  jacobian.rows_.assign(optimum.rows(), Row::kActive);
  for (int i = optimum.equalities; i < optimum.linear_rows; ++i) {
    if (optimum.w[i] >= 0) jacobian.rows_[i] = Row::kInactive;
    if (std::abs(optimum.w[i]) < optimum.uncertainty[i] && !jacobian.kink_) jacobian.kink_ = i;
  }
  int64_t largest = 0;
  for (const ConeBlock& cone : optimum.cones) largest = std::max<int64_t>(largest, cone.order);
  std::optional<linalg::SymmetricEigen> eigen;
  if (largest > 0) eigen.emplace(static_cast<int>(largest));
  jacobian.scratch_ = {Vector(largest * largest), Vector(largest * largest)};

  linalg::StopCheck check(executor);
  for (const ConeBlock& cone : optimum.cones) {
    if (check.ShouldStop(kWorkOfProjection + int64_t{cone.size} * (1 + cone.order)))
      return std::nullopt;
    const double* w = &optimum.w[cone.begin];
    const double uncertainty = optimum.uncertainty.segment(cone.begin, cone.size).maxCoeff();
    if (cone.kind != Kind::kSemidefinite) {
      jacobian.AddCurved(cone, w, uncertainty);
      continue;
    }
    auto block = SpectralBlock::Of(cone, w, *eigen, jacobian.scratch_, executor);
    if (!block) return std::nullopt;
    jacobian.AddBlock(*std::move(block), uncertainty);
  }
  return jacobian;
}

std::optional<int> ConeJacobian::FirstDifference(const ConeJacobian& other) const {
  const auto differing = std::ranges::mismatch(rows_, other.rows_).in1;
  if (differing != rows_.end()) return static_cast<int>(differing - rows_.begin());
  for (size_t k = 0; k < blocks_.size(); ++k) {
    if (blocks_[k].rank_of_z() != other.blocks_[k].rank_of_z()) return blocks_[k].cone().begin;
  }
  return std::nullopt;
}

void ConeJacobian::Apply(const Vector& in, Vector& out, linalg::Executor& executor) {
  for (int i = 0; i < in.size(); ++i) out[i] = rows_[i] == Row::kInactive ? in[i] : 0;
  for (const Contact& contact : contacts_) {
    const auto part = in.segment(contact.begin, contact.size);
    const auto s = AlongS(contact);
    const auto z = AlongZ(contact);
    out.segment(contact.begin, contact.size) =
        contact.across * (part - z.dot(part) * z) + (1 - contact.across) * s.dot(part) * s;
  }
  for (const SpectralBlock& block : blocks_) {
    const int begin = block.cone().begin;
    block.ApplyJacobian(&in[begin], &out[begin], scratch_, executor);
  }
}

}  // namespace conewire::internal

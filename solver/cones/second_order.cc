#include "solver/cones/second_order.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <type_traits>

namespace conewire::internal {
namespace {

constexpr double kRootHalf = 0.70710678118654752440;
// A row of a small cone takes as long as this many entries of a vector.
constexpr int kRowWeight = 4;

void TurnPair(double& first, double& second) {
  const double sum = kRootHalf * (first + second);
  second = kRootHalf * (first - second);
  first = sum;
}

template <typename Size>
double TailDot(Size size, const double* a, const double* b) {
  double sum = 0;
  if constexpr (std::is_same_v<Size, int>) {
#pragma omp simd reduction(+ : sum)
    for (int i = 1; i < size; ++i) sum += a[i] * b[i];
  } else {
    for (int i = 1; i < size; ++i) sum += a[i] * b[i];
  }
  return sum;
}

template <typename Size>
double Determinant(Size size, const double* u) {
  return u[0] * u[0] - TailDot(size, u, u);
}

// out = factor times the hyperbolic rotation of w (sign 1) or its inverse (sign -1) applied to in.
template <typename Size>
void Boost(Size size, const double* w, double inverse_w0_plus_one, double sign, double factor,
           const double* in, double* out) {
  const double tail = TailDot(size, w, in);
  const double along = sign * in[0] + tail * inverse_w0_plus_one;
  out[0] = factor * (w[0] * in[0] + sign * tail);
  for (int i = 1; i < size; ++i) out[i] = factor * (in[i] + along * w[i]);
}

// target += the solution u of lambda o u = (head, tail), where tail[0] is ignored.
template <typename Size>
void AddQuotient(Size size, const double* lambda, double inverse_norm, double head,
                 const double* tail, double* target) {
  const double first =
      (lambda[0] * head - TailDot(size, lambda, tail)) * inverse_norm * inverse_norm;
  const double inverse_head = 1 / lambda[0];
  target[0] += first;
  for (int i = 1; i < size; ++i) target[i] += (tail[i] - first * lambda[i]) * inverse_head;
}

// The reciprocal of the step from lambda along d to the boundary, if that is positive.
template <typename Size>
double ExitRate(Size size, const double* lambda, double inverse_norm, const double* d) {
  const double head = (lambda[0] * d[0] - TailDot(size, lambda, d)) * inverse_norm;
  const double along = (head + d[0]) * inverse_norm / (lambda[0] * inverse_norm + 1);
  double tail = 0;
  for (int i = 1; i < size; ++i) {
    const double entry = d[i] - along * lambda[i];
    tail += entry * entry;
  }
  return (std::sqrt(tail) - head) * inverse_norm;
}

template <typename Size>
void MoveScaled(Size size, const double* lambda, double step, const double* d, double* out) {
  for (int i = 0; i < size; ++i) out[i] = lambda[i] + step * d[i];
}

// Two points of a block.
template <typename Storage>
struct TrialPair {
  double* s() { return &values[0]; }
  double* z() { return &values[size]; }

  Storage values;
  int size;
};

int TotalSize(const std::vector<int>& sizes) { return std::reduce(sizes.begin(), sizes.end()); }

}  // namespace

SecondOrderCone::SecondOrderCone(int begin, const std::vector<int>& plain,
                                 const std::vector<int>& rotated, linalg::Executor& executor)
    : BlockCone(begin, begin + TotalSize(plain) + TotalSize(rotated), executor),
      starts_{begin},
      first_rotated_(static_cast<int>(plain.size())),
      w_(size()),
      scalars_(plain.size() + rotated.size()),
      trials_(Eigen::Index{2} * size()) {
  for (const auto* sizes : {&plain, &rotated}) {
    for (const int size : *sizes) starts_.push_back(starts_.back() + size);
  }
}

template <typename Visit>
[[gnu::flatten]] void SecondOrderCone::ForEachBlockIn(int begin, int end, Visit visit) const {
  const auto first_block_from = [&](int row) {
    return static_cast<int>(std::ranges::lower_bound(starts_, this->begin() + row) -
                            starts_.begin());
  };
  const int last = end == size() ? blocks() : first_block_from(end);
  for (int k = begin == 0 ? 0 : first_block_from(begin); k < last; ++k) {
    const int row = starts_[k];
    const int size = starts_[k + 1] - row;
    if (size == 3) {
      visit(k, row, std::integral_constant<int, 3>());
    } else if (size == 4) {
      visit(k, row, std::integral_constant<int, 4>());
    } else {
      visit(k, row, size);
    }
  }
}

template <typename Visit>
void SecondOrderCone::ForEachBlock(Visit visit) const {
  linalg::ForEachPiece({size(), kRowWeight}, executor(),
                       [&](int begin, int end) { ForEachBlockIn(begin, end, visit); });
}

template <typename Visit>
bool SecondOrderCone::AllBlocks(Visit visit) const {
  return linalg::AllPieces({size(), kRowWeight}, executor(), [&](int begin, int end) {
    bool all = true;
    ForEachBlockIn(begin, end, [&](int k, int row, auto size) { all &= visit(k, row, size); });
    return all;
  });
}

template <typename Size>
auto SecondOrderCone::TrialPoints(int row, Size size) {
  if constexpr (std::is_same_v<Size, int>) {
    return TrialPair<double*>{&trials_[Eigen::Index{2} * (row - begin())], size};
  } else {
    return TrialPair<std::array<double, size_t{2} * Size::value>>{{}, size};
  }
}

template <typename Size>
void SecondOrderCone::Scale(int block, Size size, const double* in, double* out) const {
  if (rotated(block)) {
    for (int i = 0; i < size; ++i) out[i] = in[i];
    TurnPair(out[0], out[1]);
    in = out;
  }
  const Scalars& scalars = scalars_[block];
  Boost(size, w(starts_[block]), scalars.inverse_w0_plus_one, -1, scalars.inverse_eta, in, out);
}

template <typename Size>
void SecondOrderCone::Unscale(int block, Size size, const double* in, double* out) const {
  const Scalars& scalars = scalars_[block];
  Boost(size, w(starts_[block]), scalars.inverse_w0_plus_one, -1, scalars.inverse_eta, in, out);
  Turn(block, out);
}

double SecondOrderCone::Violation(const double* u, int size, bool rotated) {
  if (!rotated) return std::sqrt(TailDot(size, u, u)) - u[0];
  double head = u[0];
  double next = u[1];
  TurnPair(head, next);
  return std::sqrt(next * next + TailDot(size - 1, u + 1, u + 1)) - head;
}

void SecondOrderCone::Turn(int block, double* u) const {
  if (rotated(block)) TurnPair(u[0], u[1]);
}

SecondOrderCone::Spectrum SecondOrderCone::SpectrumOf(int block) const {
  const int size = starts_[block + 1] - starts_[block];
  const double* point = w(starts_[block]);
  return {.eta = 1 / scalars_[block].inverse_eta,
          .stretch = point[0] + std::sqrt(TailDot(size, point, point))};
}

void SecondOrderCone::AxesOf(int block, double* p, double* m) const {
  const int size = starts_[block + 1] - starts_[block];
  const double* point = w(starts_[block]);
  const double tail = std::sqrt(TailDot(size, point, point));
  const double to_unit = tail > 0 ? kRootHalf / tail : 0;
  p[0] = m[0] = kRootHalf;
  for (int i = 1; i < size; ++i) {
    p[i] = to_unit * point[i];
    m[i] = -p[i];
  }
  Turn(block, p);
  Turn(block, m);
}

void SecondOrderCone::ScaleRows(int block, const double* in, double* out, int width) const {
  const int size = starts_[block + 1] - starts_[block];
  const double* point = w(starts_[block]);
  const Scalars& scalars = scalars_[block];
  const auto row = [&](int i) { return out + static_cast<ptrdiff_t>(i) * width; };
  for (ptrdiff_t k = 0; k < static_cast<ptrdiff_t>(size) * width; ++k) {
    out[k] = scalars.inverse_eta * in[k];
  }
  if (rotated(block)) {
    for (int j = 0; j < width; ++j) TurnPair(out[j], row(1)[j]);
  }
  // This many columns at a time keep their sums on the stack, and in the first cache.
  constexpr int kChunk = 64;
  for (int first = 0; first < width; first += kChunk) {
    const int count = std::min(kChunk, width - first);
    double along[kChunk];
    std::fill_n(along, count, 0.0);
    for (int i = 1; i < size; ++i) {
      for (int j = 0; j < count; ++j) along[j] += point[i] * row(i)[first + j];
    }
    for (int j = 0; j < count; ++j) {
      const double head = out[first + j];
      out[first + j] = point[0] * head - along[j];
      along[j] = along[j] * scalars.inverse_w0_plus_one - head;
    }
    for (int i = 1; i < size; ++i) {
      for (int j = 0; j < count; ++j) row(i)[first + j] += point[i] * along[j];
    }
  }
}

void SecondOrderCone::AddCenter(double amount, Vector& v) const {
  for (int k = 0; k < blocks(); ++k) {
    if (rotated(k)) {
      v.segment(starts_[k], 2).array() += kRootHalf * amount;
    } else {
      v[starts_[k]] += amount;
    }
  }
}

// Vandenberghe, section 9.2.
template <typename Size>
bool SecondOrderCone::Rescale(int block, Size size, double* s, double* z, double* lambda) {
  const double s_norm = std::sqrt(Determinant(size, s));
  const double z_norm = std::sqrt(Determinant(size, z));
  if (!(s[0] * s_norm > 0 && z[0] * z_norm > 0)) return false;
  const double to_unit_s = 1 / s_norm;
  const double to_unit_z = 1 / z_norm;
  const double gamma =
      std::sqrt(0.5 * (1 + (s[0] * z[0] + TailDot(size, s, z)) * to_unit_s * to_unit_z));

  // s becomes the scaling point of the scaled pair, and z half of the pair's difference.
  const double to_point = 0.5 / gamma;
  for (int i = 0; i < size; ++i) {
    const double unit_s = s[i] * to_unit_s;
    const double reflected_z = (i == 0 ? z[i] : -z[i]) * to_unit_z;
    s[i] = to_point * (unit_s + reflected_z);
    z[i] = 0.5 * (unit_s - reflected_z);
  }
  double* point = &w_[starts_[block] - begin()];
  Scalars& scalars = scalars_[block];
  Boost(size, point, scalars.inverse_w0_plus_one, 1, 1, s, s);
  Boost(size, point, scalars.inverse_w0_plus_one, 1, 1, z, z);
  for (int i = 1; i < size; ++i) point[i] = s[i];
  point[0] = std::sqrt(1 + TailDot(size, s, s));

  const double norm = std::sqrt(s_norm * z_norm);
  scalars.inverse_w0_plus_one = 1 / (point[0] + 1);
  scalars.inverse_eta *= norm * to_unit_s;
  const double along = z[0] * scalars.inverse_w0_plus_one;
  for (int i = 1; i < size; ++i) lambda[i] = norm * (z[i] - along * point[i]);
  lambda[0] = std::sqrt(norm * norm + TailDot(size, lambda, lambda));
  scalars.inverse_lambda_norm = norm * to_unit_s * to_unit_z;
  return true;
}

bool SecondOrderCone::SetScaling(const Vector& s, const Vector& z, Vector& lambda) {
  std::fill(w_.begin(), w_.end(), 0.0);
  return AllBlocks([&](int k, int row, auto size) {
    w_[row - begin()] = 1;
    scalars_[k] = Scalars();
    auto trial = TrialPoints(row, size);
    std::copy_n(&s[row], int{size}, trial.s());
    std::copy_n(&z[row], int{size}, trial.z());
    Turn(k, trial.s());
    Turn(k, trial.z());
    return Rescale(k, size, trial.s(), trial.z(), &lambda[row]);
  });
}

void SecondOrderCone::ScalePrimal(const Vector& s, Vector& scaled) {
  ForEachBlock([&](int k, int row, auto size) { Scale(k, size, &s[row], &scaled[row]); });
}

void SecondOrderCone::UnscaleDual(const Vector& scaled, Vector& z) {
  ForEachBlock([&](int k, int row, auto size) { Unscale(k, size, &scaled[row], &z[row]); });
}

void SecondOrderCone::PullBack(double factor, const Vector& s, const Vector& target, Vector& z) {
  ForEachBlock([&](int k, int row, auto size) {
    auto trial = TrialPoints(row, size);
    double* scaled = trial.s();
    Scale(k, size, &s[row], scaled);
    for (int i = 0; i < size; ++i) scaled[i] = factor * scaled[i] - target[row + i];
    Unscale(k, size, scaled, &z[row]);
  });
}

void SecondOrderCone::CorrectorTarget(const Vector& lambda, const ConeDirection& predictor,
                                      double mu, Vector& target) {
  ForEachBlock([&](int k, int row, auto size) {
    const double* ds = &predictor.scaled_s[row];
    const double* dz = &predictor.scaled_z[row];
    auto trial = TrialPoints(row, size);
    double* tail = trial.s();
    for (int i = 1; i < size; ++i) tail[i] = -(ds[0] * dz[i] + dz[0] * ds[i]);
    for (int i = 0; i < size; ++i) target[row + i] = -lambda[row + i];
    const double head = mu - (ds[0] * dz[0] + TailDot(size, ds, dz));
    AddQuotient(size, &lambda[row], scalars_[k].inverse_lambda_norm, head, tail, &target[row]);
  });
}

void SecondOrderCone::AddCentering(const Vector& lambda, const ConeDirection& direction,
                                   Steps steps, Band band, Vector& target) {
  ForEachBlock([&](int k, int row, auto size) {
    auto trial = TrialPoints(row, size);
    double* s = trial.s();
    double* z = trial.z();
    MoveScaled(size, &lambda[row], steps.primal, &direction.scaled_s[row], s);
    MoveScaled(size, &lambda[row], steps.dual, &direction.scaled_z[row], z);
    // The two eigenvalues of the Jordan product s o z are corrected as two linear products.
    const double head = s[0] * z[0] + TailDot(size, s, z);
    for (int i = 1; i < size; ++i) s[i] = s[0] * z[i] + z[0] * s[i];
    const double tail = std::sqrt(TailDot(size, s, s));
    const double upper = band.Correction(head + tail);
    const double lower = band.Correction(head - tail);
    if (upper == 0 && lower == 0) return;
    const double ratio = tail > 0 ? 0.5 * (upper - lower) / tail : 0;
    for (int i = 1; i < size; ++i) s[i] *= ratio;
    AddQuotient(size, &lambda[row], scalars_[k].inverse_lambda_norm, 0.5 * (upper + lower), s,
                &target[row]);
  });
}

void SecondOrderCone::LimitSteps(const Vector& lambda, const ConeDirection& direction,
                                 Steps& steps) {
  const auto rates_in = [&](int begin, int end) {
    Steps rates;
    ForEachBlockIn(begin, end, [&](int k, int row, auto size) {
      const double inverse_norm = scalars_[k].inverse_lambda_norm;
      rates = Longer(rates, {ExitRate(size, &lambda[row], inverse_norm, &direction.scaled_s[row]),
                             ExitRate(size, &lambda[row], inverse_norm, &direction.scaled_z[row])});
    });
    return rates;
  };
  const Steps rates = linalg::CombinePieces({size(), kRowWeight}, executor(), rates_in, Longer);
  LimitByRate(rates.primal, steps.primal);
  LimitByRate(rates.dual, steps.dual);
}

bool SecondOrderCone::Admits(const Vector& lambda, const ConeDirection& direction, Steps steps,
                             double floor) {
  return AllBlocks([&](int /*block*/, int row, auto size) {
    auto trial = TrialPoints(row, size);
    double* s = trial.s();
    double* z = trial.z();
    MoveScaled(size, &lambda[row], steps.primal, &direction.scaled_s[row], s);
    MoveScaled(size, &lambda[row], steps.dual, &direction.scaled_z[row], z);
    // The products are the roots of t^2 - 2 s'z t + det(s) det(z), which is positive below both.
    const double s_determinant = Determinant(size, s);
    const double mean = s[0] * z[0] + TailDot(size, s, z);
    return s[0] > 0 && z[0] > 0 && s_determinant > 0 && mean > floor &&
           s_determinant * Determinant(size, z) > floor * (2 * mean - floor);
  });
}

template <typename Size>
bool SecondOrderCone::HasDrifted(int block, Size size, const double* u) const {
  const double head = rotated(block) ? kRootHalf * (u[0] + u[1]) : u[0];
  const double squares = u[0] * u[0] + TailDot(size, u, u);
  return head < 0 || squares > (2 + kVisibleDrift) * head * head;
}

bool SecondOrderCone::Advance(const ConeDirection& direction, Steps steps, Vector& s, Vector& z,
                              Vector& lambda) {
  // Moved by their own directions, s and z keep the linear equations' residuals exact.
  return AllBlocks([&](int k, int row, auto size) {
    auto trial = TrialPoints(row, size);
    double* dz = trial.z();
    Unscale(k, size, &direction.scaled_z[row], dz);
    MoveScaled(size, &z[row], steps.dual, dz, &z[row]);
    MoveScaled(size, &s[row], steps.primal, &direction.s[row], &s[row]);
    MoveScaled(size, &lambda[row], steps.primal, &direction.scaled_s[row], trial.s());
    MoveScaled(size, &lambda[row], steps.dual, &direction.scaled_z[row], trial.z());
    const bool interior = Rescale(k, size, trial.s(), trial.z(), &lambda[row]);
    if (HasDrifted(k, size, &s[row])) {
      const Scalars& scalars = scalars_[k];
      Boost(size, w(row), scalars.inverse_w0_plus_one, 1, 1 / scalars.inverse_eta, &lambda[row],
            &s[row]);
      Turn(k, &s[row]);
    }
    if (HasDrifted(k, size, &z[row])) Unscale(k, size, &lambda[row], &z[row]);
    return interior;
  });
}

}  // namespace conewire::internal

#include "solver/cones/nonnegative.h"

#include <cmath>

#include "solver/linalg/simd/multiversion.h"

namespace conewire::internal {
namespace {

// Returns how many pairs are not interior.
CONEWIRE_MULTIVERSION
double Rescale(int n, const double* s, const double* z, double* w, double* inverse_w,
               double* lambda, double* inverse_lambda) {
  double outside = 0;
#pragma omp simd reduction(+ : outside)
  for (int i = 0; i < n; ++i) {
    const double root = std::sqrt(s[i] * z[i]);
    const double inverse = 1 / root;
    outside += root * s[i] > 0 ? 0.0 : 1.0;
    lambda[i] = root;
    inverse_lambda[i] = inverse;
    w[i] = s[i] * inverse;
    inverse_w[i] = z[i] * inverse;
  }
  return outside;
}

CONEWIRE_MULTIVERSION
void Move(int n, Steps steps, const double* ds, const double* scaled_dz, const double* inverse_w,
          double* s, double* z) {
#pragma omp simd
  for (int i = 0; i < n; ++i) {
    s[i] += steps.primal * ds[i];
    z[i] += steps.dual * scaled_dz[i] * inverse_w[i];
  }
}

CONEWIRE_MULTIVERSION
void MehrotraTarget(int n, double mu, const double* lambda, const double* inverse_lambda,
                    const double* ds, const double* dz, double* target) {
#pragma omp simd
  for (int i = 0; i < n; ++i) {
    target[i] = (mu - ds[i] * dz[i]) * inverse_lambda[i] - lambda[i];
  }
}

CONEWIRE_MULTIVERSION
void GondzioTarget(int n, Steps steps, Band band, const double* lambda,
                   const double* inverse_lambda, const double* ds, const double* dz,
                   double* target) {
#pragma omp simd
  for (int i = 0; i < n; ++i) {
    const double product = (lambda[i] + steps.primal * ds[i]) * (lambda[i] + steps.dual * dz[i]);
    target[i] += band.Correction(product) * inverse_lambda[i];
  }
}

// The largest relative decrease of s and of z.
CONEWIRE_MULTIVERSION
Steps FastestDecrease(int n, const double* inverse_lambda, const double* ds, const double* dz) {
  double primal = 0;
  double dual = 0;
#pragma omp simd reduction(min : primal, dual)
  for (int i = 0; i < n; ++i) {
    const double s = ds[i] * inverse_lambda[i];
    const double z = dz[i] * inverse_lambda[i];
    primal = s < primal ? s : primal;
    dual = z < dual ? z : dual;
  }
  return {-primal, -dual};
}

CONEWIRE_MULTIVERSION
double CountBelow(int n, Steps steps, double floor, const double* lambda, const double* ds,
                  const double* dz) {
  double below = 0;
#pragma omp simd reduction(+ : below)
  for (int i = 0; i < n; ++i) {
    const double s = lambda[i] + steps.primal * ds[i];
    const double z = lambda[i] + steps.dual * dz[i];
    below += std::abs(s) * z > floor ? 0.0 : 1.0;
    below += s > 0 ? 0.0 : 1.0;
  }
  return below;
}

}  // namespace

NonnegativeCone::NonnegativeCone(int rows, linalg::Executor& executor)
    : BlockCone(0, rows, executor), w_(rows), inverse_w_(rows), inverse_lambda_(rows) {}

void NonnegativeCone::ScaleRows(int block, const double* in, double* out, int width) const {
  for (int j = 0; j < width; ++j) out[j] = inverse_w_[block] * in[j];
}

void NonnegativeCone::AddCenter(double amount, Vector& v) const {
  v.head(size()).array() += amount;
}

bool NonnegativeCone::SetScalingOfRows(int begin, int end, const Vector& s, const Vector& z,
                                       Vector& lambda) {
  return Rescale(end - begin, &s[begin], &z[begin], &w_[begin], &inverse_w_[begin], &lambda[begin],
                 &inverse_lambda_[begin]) == 0;
}

bool NonnegativeCone::SetScaling(const Vector& s, const Vector& z, Vector& lambda) {
  return linalg::AllPieces(size(), executor(), [&](int begin, int end) {
    return SetScalingOfRows(begin, end, s, z, lambda);
  });
}

void NonnegativeCone::ScalePrimal(const Vector& s, Vector& scaled) {
  Assign(scaled, s.head(size()).cwiseProduct(inverse_w_), executor());
}

void NonnegativeCone::UnscaleDual(const Vector& scaled, Vector& z) { ScalePrimal(scaled, z); }

void NonnegativeCone::CorrectorTarget(const Vector& lambda, const ConeDirection& predictor,
                                      double mu, Vector& target) {
  linalg::ForEachPiece(size(), executor(), [&](int i, int end) {
    MehrotraTarget(end - i, mu, &lambda[i], &inverse_lambda_[i], &predictor.scaled_s[i],
                   &predictor.scaled_z[i], &target[i]);
  });
}

void NonnegativeCone::AddCentering(const Vector& lambda, const ConeDirection& direction,
                                   Steps steps, Band band, Vector& target) {
  linalg::ForEachPiece(size(), executor(), [&](int i, int end) {
    GondzioTarget(end - i, steps, band, &lambda[i], &inverse_lambda_[i], &direction.scaled_s[i],
                  &direction.scaled_z[i], &target[i]);
  });
}

void NonnegativeCone::LimitSteps(const Vector& /*lambda*/, const ConeDirection& direction,
                                 Steps& steps) {
  const auto rates_in = [&](int i, int end) {
    return FastestDecrease(end - i, &inverse_lambda_[i], &direction.scaled_s[i],
                           &direction.scaled_z[i]);
  };
  const Steps rates = linalg::CombinePieces(size(), executor(), rates_in, Longer);
  LimitByRate(rates.primal, steps.primal);
  LimitByRate(rates.dual, steps.dual);
}

bool NonnegativeCone::Admits(const Vector& lambda, const ConeDirection& direction, Steps steps,
                             double floor) {
  return linalg::AllPieces(size(), executor(), [&](int i, int end) {
    return CountBelow(end - i, steps, floor, &lambda[i], &direction.scaled_s[i],
                      &direction.scaled_z[i]) == 0;
  });
}

bool NonnegativeCone::Advance(const ConeDirection& direction, Steps steps, Vector& s, Vector& z,
                              Vector& lambda) {
  return linalg::AllPieces(size(), executor(), [&](int i, int end) {
    Move(end - i, steps, &direction.s[i], &direction.scaled_z[i], &inverse_w_[i], &s[i], &z[i]);
    return SetScalingOfRows(i, end, s, z, lambda);
  });
}

}  // namespace conewire::internal

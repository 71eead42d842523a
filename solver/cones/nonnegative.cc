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

NonnegativeCone::NonnegativeCone(int rows)
    : BlockCone(0, rows), w_(rows), inverse_w_(rows), inverse_lambda_(rows) {}

void NonnegativeCone::ScaleRows(int block, const double* in, double* out, int width) const {
  for (int j = 0; j < width; ++j) out[j] = inverse_w_[block] * in[j];
}

void NonnegativeCone::AddCenter(double amount, Vector& v) const {
  v.head(size()).array() += amount;
}

bool NonnegativeCone::SetScaling(const Vector& s, const Vector& z, Vector& lambda) {
  return Rescale(size(), s.data(), z.data(), w_.data(), inverse_w_.data(), lambda.data(),
                 inverse_lambda_.data()) == 0;
}

void NonnegativeCone::ScalePrimal(const Vector& s, Vector& scaled) {
  scaled.head(size()) = s.head(size()).cwiseProduct(inverse_w_);
}

void NonnegativeCone::UnscaleDual(const Vector& scaled, Vector& z) { ScalePrimal(scaled, z); }

void NonnegativeCone::CorrectorTarget(const Vector& lambda, const ConeDirection& predictor,
                                      double mu, Vector& target) {
  MehrotraTarget(size(), mu, lambda.data(), inverse_lambda_.data(), predictor.scaled_s.data(),
                 predictor.scaled_z.data(), target.data());
}

void NonnegativeCone::AddCentering(const Vector& lambda, const ConeDirection& direction,
                                   Steps steps, Band band, Vector& target) {
  GondzioTarget(size(), steps, band, lambda.data(), inverse_lambda_.data(),
                direction.scaled_s.data(), direction.scaled_z.data(), target.data());
}

void NonnegativeCone::LimitSteps(const Vector& /*lambda*/, const ConeDirection& direction,
                                 Steps& steps) {
  const Steps rates = FastestDecrease(size(), inverse_lambda_.data(), direction.scaled_s.data(),
                                      direction.scaled_z.data());
  LimitByRate(rates.primal, steps.primal);
  LimitByRate(rates.dual, steps.dual);
}

bool NonnegativeCone::Admits(const Vector& lambda, const ConeDirection& direction, Steps steps,
                             double floor) {
  return CountBelow(size(), steps, floor, lambda.data(), direction.scaled_s.data(),
                    direction.scaled_z.data()) == 0;
}

bool NonnegativeCone::Advance(const ConeDirection& direction, Steps steps, Vector& s, Vector& z,
                              Vector& lambda) {
  Move(size(), steps, direction.s.data(), direction.scaled_z.data(), inverse_w_.data(), s.data(),
       z.data());
  return SetScaling(s, z, lambda);
}

}  // namespace conewire::internal

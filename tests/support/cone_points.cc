#include "tests/support/cone_points.h"

#include <cmath>
#include <numbers>

namespace conewire::internal::testing {
namespace {

using std::numbers::sqrt2;

// For one cone: a complementary pair with both on the boundary, and a point inside both the cone
// and its dual.
struct Sample {
  ConePair boundary;
  Vector center;
};

// A half-line has no such pair, so one of the two is zero.
Sample HalfLine(Random& random) {
  const double s = random.Integer(0, 1);
  return {{Vector::Constant(1, s), Vector::Constant(1, 1 - s)}, Vector::Ones(1)};
}

Sample SecondOrder(int size, Random& random) {
  if (size == 1) return HalfLine(random);
  Vector s = random.SignedVector(size);
  s[0] = s.tail(size - 1).norm();
  Vector z = -s;
  z[0] = s[0];
  return {{s, z}, Vector::Unit(size, 0)};
}

Sample Rotated(int size, Random& random) {
  Sample sample = SecondOrder(size, random);
  for (Vector* v : {&sample.boundary.s, &sample.boundary.z, &sample.center}) {
    const double sum = (*v)[0] + (*v)[1];
    (*v)[1] = ((*v)[0] - (*v)[1]) / sqrt2;
    (*v)[0] = sum / sqrt2;
  }
  return sample;
}

// Adds weight u u' to a packed matrix.
void AddOuterProduct(const Vector& u, double weight, Vector& packed) {
  int row = 0;
  for (int j = 0; j < u.size(); ++j) {
    for (int i = j; i < u.size(); ++i) packed[row++] += weight * u[i] * u[j] * (i == j ? 1 : sqrt2);
  }
}

// The two matrices share their eigenvectors, the columns of a random reflection.
Sample Semidefinite(int order, Random& random) {
  if (order == 1) return HalfLine(random);
  const Vector zero = Vector::Zero(order * (order + 1) / 2);
  Sample sample = {{zero, zero}, zero};
  const Vector normal = random.SignedVector(order).normalized();
  const int rank = random.Integer(1, order - 1);
  for (int k = 0; k < order; ++k) {
    const Vector eigenvector = Vector::Unit(order, k) - 2 * normal[k] * normal;
    AddOuterProduct(eigenvector, random.Uniform(0.5, 2),
                    k < rank ? sample.boundary.s : sample.boundary.z);
    AddOuterProduct(Vector::Unit(order, k), 1, sample.center);
  }
  return sample;
}

Sample Exponential(Random& random) {
  const double r = random.Uniform(-1, 1);
  return {{Vector{{r, 1, std::exp(r)}}, Vector{{-1, r - 1, std::exp(-r)}}},
          Vector{{-1, 0.5, 1.25}}};
}

Sample Power(double t, Random& random) {
  const double u = random.Uniform(0.5, 2);
  const double v = random.Uniform(0.5, 2);
  const double mean = std::pow(u, t) * std::pow(v, 1 - t);
  const double sign = random.Chance(0.5) ? 1 : -1;
  return {{Vector{{u, v, sign * mean}}, Vector{{t * mean / u, (1 - t) * mean / v, -sign}}},
          Vector{{1, 1, 0}}};
}

// Joins the pairs that choose makes of each cone's sample.
template <typename Choose>
ConePair Join(const Dims& dims, Random& random, Choose choose) {
  ConePair all = {Vector(dims.Rows()), Vector(dims.Rows())};
  Eigen::Index row = 0;
  const auto add = [&](const Sample& sample) {
    const ConePair pair = choose(sample);
    all.s.segment(row, pair.s.size()) = random.Uniform(0.5, 2) * pair.s;
    all.z.segment(row, pair.z.size()) = random.Uniform(0.5, 2) * pair.z;
    row += pair.s.size();
  };
  for (int k = 0; k < dims.nonnegative; ++k) add(HalfLine(random));
  for (const int size : dims.second_order) add(SecondOrder(size, random));
  for (const int size : dims.rotated) add(Rotated(size, random));
  for (const int order : dims.semidefinite) add(Semidefinite(order, random));
  for (int k = 0; k < dims.exponential; ++k) add(Exponential(random));
  for (const double t : dims.power) add(Power(t, random));
  return all;
}

}  // namespace

ConePair ComplementaryPair(const Dims& dims, Random& random) {
  return Join(dims, random, [&](const Sample& sample) -> ConePair {
    const Vector zero = Vector::Zero(sample.center.size());
    switch (random.Integer(0, 5)) {
      case 0:
        return {sample.center, zero};
      case 1:
        return {zero, sample.center};
      default:
        return sample.boundary;
    }
  });
}

ConePair InteriorPair(const Dims& dims, Random& random) {
  return Join(dims, random, [](const Sample& sample) -> ConePair {
    return {sample.boundary.s + sample.center, sample.boundary.z + sample.center};
  });
}

std::vector<int> ConeSizes(const Dims& dims) {
  std::vector<int> sizes(dims.nonnegative, 1);
  sizes.insert(sizes.end(), dims.second_order.begin(), dims.second_order.end());
  sizes.insert(sizes.end(), dims.rotated.begin(), dims.rotated.end());
  for (const int order : dims.semidefinite) sizes.push_back(order * (order + 1) / 2);
  sizes.insert(sizes.end(), dims.exponential + dims.power.size(), 3);
  return sizes;
}

}  // namespace conewire::internal::testing

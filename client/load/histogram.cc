#include "client/load/histogram.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace conewire::load {
namespace {

constexpr double kGrowth = 1.005;
constexpr double kShortest = 1e-9;
constexpr double kLongest = 1e9;

double BarEnd(int bar) {
  constexpr std::array kSteps = {1, 2, 5};
  const int decade = bar / 3;
  return kSteps[bar % 3] * std::pow(10.0, decade) / 1e6;
}

}  // namespace

void Histogram::Add(double seconds) {
  // Some durations are a server's word, and may be anything.
  seconds = seconds > 0 ? std::min(seconds, kLongest) : 0;
  const double steps = std::log(std::max(seconds, kShortest)) / std::log(kGrowth);
  ++buckets_[static_cast<int>(std::ceil(steps))];
  int bar = 0;
  while (BarEnd(bar) < seconds) ++bar;
  ++bars_[bar];
  ++count_;
  sum_ += seconds;
  max_ = std::max(max_, seconds);
}

double Histogram::Mean() const { return count_ == 0 ? 0 : sum_ / static_cast<double>(count_); }

double Histogram::Quantile(double share) const {
  double remaining = share * static_cast<double>(count_);
  for (const auto& [bucket, count] : buckets_) {
    remaining -= static_cast<double>(count);
    if (remaining <= 0) return std::min(std::pow(kGrowth, bucket), max_);
  }
  return max_;
}

std::vector<Histogram::Bar> Histogram::Bars() const {
  std::vector<Bar> bars;
  if (bars_.empty()) return bars;
  for (int bar = bars_.begin()->first; bar <= bars_.rbegin()->first; ++bar) {
    bars.push_back({BarEnd(bar), bars_.contains(bar) ? bars_.at(bar) : 0});
  }
  return bars;
}

}  // namespace conewire::load

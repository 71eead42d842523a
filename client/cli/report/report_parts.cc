#include "client/cli/report/report_parts.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "client/formats/text/text.h"

namespace conewire::cli::html {
namespace {

constexpr const char* kStyle = R"(
:root { color-scheme: light dark; --ink: #1c2430; --soft: #5a6675; --line: #dbe0e7; --paper: #fff;
  --c0: #1f6fc5; --c1: #c25a00; --c2: #7a4fb5; --good: #17753d; --bad: #b42318 }
@media (prefers-color-scheme: dark) { :root { --ink: #e4e9f0; --soft: #9ba7b6; --line: #343d4a;
  --paper: #14181f; --c0: #63a8f2; --c1: #f2a054; --c2: #bd9af0; --good: #5fce8b; --bad: #f5877d } }
body { font: 15px/1.5 system-ui, sans-serif; color: var(--ink); background: var(--paper);
  max-width: 60rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 2rem; margin: 0 } h1::first-letter { text-transform: uppercase }
h2 { font-size: 1.15rem; margin: 2rem 0 .5rem; border-bottom: 1px solid var(--line) }
p { margin: .4rem 0 } summary { cursor: pointer; color: var(--soft) }
.soft, figcaption, th { color: var(--soft) } .good { color: var(--good) } .bad { color: var(--bad) }
.warning { border-left: 4px solid var(--c1); padding: .3rem .8rem; margin: .6rem 0 }
.scroll { overflow-x: auto } table { border-collapse: collapse; margin: .5rem 0 }
th, td { text-align: left; padding: .15rem 1.6rem .15rem 0; vertical-align: top; min-width: 5.5em }
th { font-weight: 500 } .number { text-align: right; white-space: nowrap;
  font-variant-numeric: tabular-nums }
.row { display: flex; flex-wrap: wrap; gap: 1rem 2rem } figure { margin: 0 }
.chart { flex: 1 1 22rem } .chart svg { width: 100%; font-size: 12px; fill: var(--soft) }
.chart line { stroke: var(--line) } .chart polyline { fill: none; stroke: currentColor;
  stroke-width: 2; stroke-linejoin: round } .chart circle { fill: currentColor }
.c0 { color: var(--c0) } .c1 { color: var(--c1) } .c2 { color: var(--c2) }
.pattern svg { border: 1px solid var(--line); fill: var(--c0); shape-rendering: crispEdges }
.bars { display: grid; grid-template-columns: fit-content(35%) minmax(4rem, 1fr) fit-content(35%);
  gap: .25rem 1rem; align-items: center; margin: .5rem 0 }
.bars i { display: block; height: .8rem; min-width: 2px; background: var(--c0) }
)";

// The plot's frame within the chart's view box.
constexpr double kLeft = 48;
constexpr double kRight = 448;
constexpr double kTop = 10;
constexpr double kBottom = 230;

struct Scale {
  bool logarithmic = false;
  // Powers of ten, on a logarithmic scale.
  double low = 0;
  double high = 1;
  double step = 0.25;

  bool Shows(double value) const { return std::isfinite(value) && (!logarithmic || value > 0); }
  double YOfTick(double tick) const {
    return kBottom + (kTop - kBottom) * std::clamp((tick - low) / (high - low), 0.0, 1.0);
  }
  double Y(double value) const { return YOfTick(logarithmic ? std::log10(value) : value); }
};

Scale LogScaleOf(const std::vector<Curve>& curves) {
  constexpr double kLowestShown = -16;
  Scale scale{.logarithmic = true, .low = -1, .high = 0};
  for (const Curve& curve : curves) {
    for (const double value : curve.values) {
      if (!scale.Shows(value)) continue;
      scale.low = std::min(scale.low, std::max(std::log10(value), kLowestShown));
      scale.high = std::max(scale.high, std::log10(value));
    }
  }
  scale.step = std::ceil((scale.high - scale.low) / 7);
  scale.low = std::floor(scale.low / scale.step) * scale.step;
  scale.high = std::ceil(scale.high / scale.step) * scale.step;
  return scale;
}

double XOf(int iteration, int last) {
  return kLeft + (kRight - kLeft) * iteration / std::max(last, 1);
}

std::string Axes(const Scale& scale, int last) {
  std::string svg;
  for (int k = 0; scale.low + k * scale.step <= scale.high; ++k) {
    const double tick = scale.low + k * scale.step;
    const double y = scale.YOfTick(tick);
    absl::StrAppendFormat(&svg,
                          "<line x1='%g' x2='%g' y1='%.1f' y2='%.1f'/><text x='%g' y='%.1f' "
                          "text-anchor='end'>%s</text>",
                          kLeft, kRight, y, y, kLeft - 8, y + 4,
                          scale.logarithmic && tick != 0
                              ? absl::StrCat("1e", tick)
                              : absl::StrCat(scale.logarithmic ? 1 : tick));
  }
  const int step = last <= 10 ? 1 : 5 * ((last + 39) / 40);
  for (int iteration = 0; iteration <= last; iteration += step) {
    absl::StrAppendFormat(&svg, "<text x='%.1f' y='%g' text-anchor='middle'>%d</text>",
                          XOf(iteration, last), kBottom + 18, iteration);
  }
  return svg;
}

std::string Trace(const Curve& curve, const Scale& scale, int last) {
  std::string points;
  std::string dots;
  for (int k = 0; k < std::ssize(curve.values); ++k) {
    const double value = curve.values[k];
    if (!scale.Shows(value)) continue;
    absl::StrAppendFormat(&points, "%.1f,%.1f ", XOf(k, last), scale.Y(value));
    absl::StrAppendFormat(&dots,
                          "<circle cx='%.1f' cy='%.1f' r='2.5'><title>%d: %.2g</title></circle>",
                          XOf(k, last), scale.Y(value), k, value);
  }
  return absl::StrCat("<polyline points='", points, "'/>", dots);
}

}  // namespace

std::string Escape(const std::string& text) {
  return absl::StrReplaceAll(
      formats::Printable(text),
      {{"&", "&amp;"}, {"<", "&lt;"}, {">", "&gt;"}, {"\"", "&quot;"}, {"'", "&#39;"}});
}

std::string Tag(const std::string& name, const std::string& text, const std::string& style) {
  return absl::StrCat("<", name, style.empty() ? "" : " class='" + style + "'", ">", Escape(text),
                      "</", name, ">");
}

std::string Table(const Row& headings, const std::vector<Row>& rows) {
  const auto is_number = [&headings](size_t k) {
    return k < headings.size() && headings[k].starts_with('#');
  };
  std::string markup = "<div class='scroll'><table><tr>";
  for (size_t k = 0; k < headings.size(); ++k) {
    markup += is_number(k) ? Tag("th", headings[k].substr(1), "number") : Tag("th", headings[k]);
  }
  for (const Row& row : rows) {
    markup += "</tr>\n<tr>";
    for (size_t k = 0; k < row.size(); ++k) {
      markup += Tag("td", row[k], is_number(k) ? "number" : "");
    }
  }
  return markup + "</tr></table></div>\n";
}

std::string LineChart(const std::string& title, const std::vector<Curve>& curves,
                      bool logarithmic) {
  const Scale scale = logarithmic ? LogScaleOf(curves) : Scale{};
  const int last = static_cast<int>(curves.front().values.size()) - 1;
  std::string legend;
  std::string traces;
  for (size_t k = 0; k < curves.size(); ++k) {
    const std::string colour = absl::StrCat("c", k);
    absl::StrAppend(&legend, " ", Tag("span", "● " + curves[k].name, colour));
    absl::StrAppend(&traces, "<g class='", colour, "'>", Trace(curves[k], scale, last), "</g>\n");
  }
  return absl::StrCat("<figure class='chart'><figcaption>", Escape(title), "<br>", legend,
                      "</figcaption><svg viewBox='0 0 460 255' role='img' aria-label='",
                      Escape(title), "'>", Axes(scale, last), traces, "</svg></figure>\n");
}

std::string Bars(const std::vector<Bar>& bars) {
  std::string markup = "<div class='bars'>";
  for (const Bar& bar : bars) {
    absl::StrAppendFormat(&markup,
                          "%s<div><i style='margin-left:%.1f%%;width:%.1f%%'></i></div>%s\n",
                          Tag("span", bar.name), 100 * bar.from, 100 * (bar.to - bar.from),
                          Tag("span", bar.note, "soft"));
  }
  return markup + "</div>\n";
}

std::string Pattern(const std::string& caption, int rows, int cols,
                    const formats::Entries& entries) {
  constexpr int kMostCells = 140;
  constexpr double kSide = 280;
  constexpr int kShades = 4;
  const int height = std::min(rows, kMostCells);
  const int width = std::min(cols, kMostCells);
  std::vector<int64_t> counts(static_cast<size_t>(height) * width);
  for (const formats::Entry& entry : entries) {
    ++counts[int64_t{entry.row} * height / rows * width + int64_t{entry.col} * width / cols];
  }
  const auto fullest = static_cast<double>(*std::max_element(counts.begin(), counts.end()));
  std::array<std::string, kShades> paths;
  for (int cell = 0; cell < std::ssize(counts); ++cell) {
    if (counts[cell] == 0) continue;
    const double fullness = std::sqrt(static_cast<double>(counts[cell]) / fullest);
    absl::StrAppend(&paths.at(static_cast<int>(std::ceil(kShades * fullness)) - 1), "M",
                    cell % width, " ", cell / width, "h1v1h-1z");
  }
  // The picture keeps the matrix's shape, unless that would make it a sliver.
  const auto side = [&](int count) {
    return std::max(kSide * count / std::max(rows, cols), kSide / 4);
  };
  std::string markup = absl::StrFormat(
      "<figure class='pattern'>%s<svg width='%.0f' height='%.0f' viewBox='0 0 %d %d' "
      "preserveAspectRatio='none' role='img' aria-label='%s'>",
      Tag("figcaption", caption), side(cols), side(rows), width, height, Escape(caption));
  for (int shade = 0; shade < kShades; ++shade) {
    absl::StrAppendFormat(&markup, "<path opacity='%g' d='%s'/>", 0.4 + 0.2 * shade,
                          paths.at(shade));
  }
  return markup + "</svg></figure>\n";
}

std::string Page(const std::string& title, const std::string& body) {
  return absl::StrCat(
      "<!DOCTYPE html>\n<html lang='en'><head><meta charset='utf-8'>\n"
      "<meta http-equiv='Content-Security-Policy' "
      "content=\"default-src 'none'; style-src 'unsafe-inline'\">\n"
      "<meta name='viewport' content='width=device-width, initial-scale=1'>\n",
      Tag("title", title), "\n<style>", kStyle, "</style></head>\n<body>\n", body,
      "</body></html>\n");
}

}  // namespace conewire::cli::html

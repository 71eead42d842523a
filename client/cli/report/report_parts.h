#ifndef CONEWIRE_CLIENT_CLI_REPORT_REPORT_PARTS_H_
#define CONEWIRE_CLIENT_CLI_REPORT_REPORT_PARTS_H_

#include <string>
#include <vector>

#include "client/formats/model/entries.h"

// Tables and charts as HTML and SVG. Every string that they take is text, and is escaped here.
namespace conewire::cli::html {

std::string Escape(const std::string& text);

// One element around text.
std::string Tag(const std::string& name, const std::string& text, const std::string& style = "");

using Row = std::vector<std::string>;
// A column whose heading starts with # holds numbers. With no headings, none is drawn.
std::string Table(const Row& headings, const std::vector<Row>& rows);

struct Curve {
  std::string name;
  // One for each iteration.
  std::vector<double> values;
};
// On a logarithmic scale, values that are not positive are left out. A linear one runs from 0 to 1.
std::string LineChart(const std::string& title, const std::vector<Curve>& curves, bool logarithmic);

struct Bar {
  std::string name;
  // Where the bar starts and ends, as shares of the full width.
  double from = 0;
  double to = 0;
  std::string note;
};
std::string Bars(const std::vector<Bar>& bars);

// Where a matrix has entries. In a large one, each dot stands for a block, and is darker if fuller.
std::string Pattern(const std::string& caption, int rows, int cols,
                    const formats::Entries& entries);

// The whole page around its body, which is markup.
std::string Page(const std::string& title, const std::string& body);

}  // namespace conewire::cli::html

#endif  // CONEWIRE_CLIENT_CLI_REPORT_REPORT_PARTS_H_

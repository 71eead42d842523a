#include "proto/json/json_writer.h"

#include <limits>

#include "gtest/gtest.h"

namespace conewire::wire {
namespace {

TEST(JsonWriter, EachLevelHasItsOwnLayout) {
  JsonWriter json;
  json.BeginObject(JsonWriter::Layout::kLineEach).Key("a").BeginList(JsonWriter::Layout::kOneLine);
  json.Number(0.1).Number(-0.0).Number(-std::numeric_limits<double>::infinity()).End();
  json.Key("b").BeginObject(JsonWriter::Layout::kNoSpaces).Key("c").Measurement(1.0 / 3);
  json.Key("d").Integer(-3).Key("e").Bool(true).End().End();
  EXPECT_EQ(
      json.text(),
      "{\n  \"a\": [0.1, 0, \"-Infinity\"],\n  \"b\": {\"c\":0.333333,\"d\":-3,\"e\":true}\n}");
}

TEST(JsonWriter, AnyBytesMakeAValidString) {
  const char* const text = "\"\\\né😀\xFF\xC0\xA2";
  EXPECT_EQ(JsonWriter().String(text).text(), R"("\"\\\u000aé😀\ufffd\ufffd")");
  EXPECT_EQ(JsonWriter(JsonWriter::Charset::kPrintableAscii).String(text).text(),
            R"("\"\\\u000a\u00e9\ud83d\ude00\ufffd\ufffd")");
}

}  // namespace
}  // namespace conewire::wire

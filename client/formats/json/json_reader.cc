#include <cmath>
#include <limits>
#include <set>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "client/formats/json/json.h"
#include "client/formats/json/json_cursor.h"
#include "client/formats/text/file.h"
#include "client/formats/text/scanner.h"
#include "client/formats/text/suggest.h"
#include "client/formats/text/text.h"
#include "conewire/v1/solver.pb.h"

namespace conewire::formats {
namespace {

using google::protobuf::Descriptor;
using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

// The recursion follows the schema, so no input can deepen it.
class JsonReader {
 public:
  explicit JsonReader(std::string_view text) : cursor_(text) {}

  void ReadDocument(Message* message) {
    ReadMessage(message);
    if (cursor_.Peek() != '\0') cursor_.FailExpected("the end of the file");
  }

 private:
  const FieldDescriptor& FindField(const Descriptor& type, const std::string& key) const {
    std::vector<std::string> keys;
    for (int k = 0; k < type.field_count(); ++k) {
      const FieldDescriptor& field = *type.field(k);
      if (key == field.json_name() || key == field.name()) return field;
      keys.push_back(field.json_name());
    }
    const std::string list = absl::StrJoin(keys, ", ");
    for (int k = 0; k < type.field_count(); ++k) keys.push_back(type.field(k)->name());
    const std::string suggestion = DidYouMean(key, keys);
    cursor_.Fail(absl::StrCat("unknown key ", Quote(key), " in ", type.name(),
                              suggestion.empty() ? "; its keys are " + list : suggestion));
  }

  void ReadMessage(Message* message) {
    const Descriptor& type = *message->GetDescriptor();
    if (&type == v1::Matrix::descriptor() && cursor_.Peek() == '[') {
      ReadRows(google::protobuf::DynamicCastToGenerated<v1::Matrix>(message));
      return;
    }
    std::set<const FieldDescriptor*> seen;
    cursor_.ForEach('{', "a " + type.name() + " in { }", [&] {
      const std::string key = cursor_.String();
      const FieldDescriptor& field = FindField(type, key);
      if (!seen.insert(&field).second) cursor_.Fail("the key " + Quote(key) + " comes twice");
      cursor_.Expect(':', "a colon");
      if (cursor_.TakeWord("null")) return;
      const auto* oneof = field.containing_oneof();
      if (oneof != nullptr && message->GetReflection()->HasOneof(*message, oneof)) {
        cursor_.Fail(Quote(key) + " is a second form of the same " + type.name());
      }
      if (field.is_repeated()) {
        ReadList(field, message);
      } else {
        ReadValue(field, message);
      }
    });
  }

  void ReadRows(v1::Matrix* matrix) {
    auto& values = *matrix->mutable_dense()->mutable_values();
    const std::string row = "a row in [ ]";
    cursor_.ForEach('[', "rows", [&] {
      const int before = values.size();
      cursor_.ForEach('[', row, [&] { values.Add(cursor_.Number()); });
      const int length = values.size() - before;
      if (matrix->rows() > 0 && length != matrix->cols()) {
        cursor_.Fail(absl::StrCat("row ", matrix->rows(), " has ", length,
                                  " entries, but row 0 has ", matrix->cols()));
      }
      matrix->set_cols(length);
      matrix->set_rows(matrix->rows() + 1);
    });
    if (matrix->rows() == 0) matrix->Clear();
  }

  void ReadList(const FieldDescriptor& field, Message* message) {
    const google::protobuf::Reflection& reflection = *message->GetReflection();
    cursor_.ForEach('[', "a list for " + Quote(field.json_name()), [&] {
      if (field.cpp_type() == FieldDescriptor::CPPTYPE_STRING) {
        reflection.AddString(message, &field, cursor_.String());
        return;
      }
      if (field.cpp_type() == FieldDescriptor::CPPTYPE_INT32) {
        reflection.AddInt32(message, &field, ReadInteger());
        return;
      }
      if (field.cpp_type() != FieldDescriptor::CPPTYPE_DOUBLE) FailUnreadable(field);
      // A column vector comes as [[1], [2]].
      const bool nested = cursor_.Take('[');
      reflection.AddDouble(message, &field, cursor_.Number());
      if (nested) cursor_.Expect(']', "] after the one entry of a column vector's row");
    });
  }

  void ReadValue(const FieldDescriptor& field, Message* message) {
    const google::protobuf::Reflection& reflection = *message->GetReflection();
    switch (field.cpp_type()) {
      case FieldDescriptor::CPPTYPE_MESSAGE:
        ReadMessage(reflection.MutableMessage(message, &field));
        break;
      case FieldDescriptor::CPPTYPE_DOUBLE:
        reflection.SetDouble(message, &field, cursor_.Number());
        break;
      case FieldDescriptor::CPPTYPE_INT32:
        reflection.SetInt32(message, &field, ReadInteger());
        break;
      case FieldDescriptor::CPPTYPE_STRING:
        reflection.SetString(message, &field, cursor_.String());
        break;
      case FieldDescriptor::CPPTYPE_BOOL:
        reflection.SetBool(message, &field, ReadBool());
        break;
      case FieldDescriptor::CPPTYPE_ENUM:
        reflection.SetEnumValue(message, &field, ReadEnum(*field.enum_type()));
        break;
      default:
        FailUnreadable(field);
    }
  }

  [[noreturn]] void FailUnreadable(const FieldDescriptor& field) const {
    cursor_.Fail(Quote(field.json_name()) + " cannot be read from a file");
  }

  int ReadInteger() {
    const double value = cursor_.Number();
    if (value != std::floor(value) || std::abs(value) > std::numeric_limits<int>::max()) {
      cursor_.Fail(absl::StrCat("expected a whole number below 2^31, found ", value));
    }
    return static_cast<int>(value);
  }

  bool ReadBool() {
    if (cursor_.TakeWord("true")) return true;
    if (!cursor_.TakeWord("false")) cursor_.FailExpected("true or false");
    return false;
  }

  int ReadEnum(const google::protobuf::EnumDescriptor& type) {
    if (cursor_.Peek() != '"') return ReadInteger();
    const std::string name = cursor_.String();
    const auto* value = type.FindValueByName(name);
    if (value == nullptr) cursor_.Fail("unknown " + type.name() + " " + Quote(name));
    return value->number();
  }

  JsonCursor cursor_;
};

}  // namespace

absl::Status ParseJson(std::string_view text, Message* message) {
  try {
    JsonReader(text).ReadDocument(message);
  } catch (const InputError& error) {
    return absl::InvalidArgumentError(error.what());
  }
  return absl::OkStatus();
}

absl::Status ReadJsonFile(const std::string& path, Message* message) {
  absl::StatusOr<std::string> bytes = ReadFile(path);
  if (!bytes.ok()) return bytes.status();
  const absl::StatusOr<std::string> text = DecodeText(*std::move(bytes));
  return InFile(path, text.ok() ? ParseJson(*text, message) : text.status());
}

}  // namespace conewire::formats

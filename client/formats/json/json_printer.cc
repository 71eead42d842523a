#include <string>
#include <utility>

#include "client/formats/json/json.h"
#include "proto/json/json_writer.h"

namespace conewire::formats {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;
using wire::JsonWriter;

// The recursion follows the schema.
class MessagePrinter {
 public:
  explicit MessagePrinter(bool zeros) : zeros_(zeros) {}

  std::string Print(const Message& message) && {
    PrintMessage(message);
    return std::move(json_).text() + '\n';
  }

 private:
  void PrintMessage(const Message& message) {
    const google::protobuf::Reflection& reflection = *message.GetReflection();
    json_.BeginObject(JsonWriter::Layout::kLineEach);
    for (int k = 0; k < message.GetDescriptor()->field_count(); ++k) {
      const FieldDescriptor& field = *message.GetDescriptor()->field(k);
      const int size = field.is_repeated() ? reflection.FieldSize(message, &field) : 0;
      const bool present = field.is_repeated() ? size > 0 : reflection.HasField(message, &field);
      if (!present && (!zeros_ || field.has_presence())) continue;
      json_.Key(field.json_name());
      if (!field.is_repeated()) {
        PrintValue(message, field, 0);
        continue;
      }
      const bool long_items = field.cpp_type() == FieldDescriptor::CPPTYPE_MESSAGE ||
                              field.cpp_type() == FieldDescriptor::CPPTYPE_STRING;
      json_.BeginList(long_items ? JsonWriter::Layout::kLineEach : JsonWriter::Layout::kOneLine);
      for (int index = 0; index < size; ++index) PrintValue(message, field, index);
      json_.End();
    }
    json_.End();
  }

  // The index is that in a repeated field. The contract has no unsigned or 32-bit real numbers.
  void PrintValue(const Message& message, const FieldDescriptor& field, int index) {
    using Reflection = google::protobuf::Reflection;
    const Reflection& reflection = *message.GetReflection();
    const auto get = [&](auto single, auto repeated) {
      return field.is_repeated() ? (reflection.*repeated)(message, &field, index)
                                 : (reflection.*single)(message, &field);
    };
    switch (field.cpp_type()) {
      case FieldDescriptor::CPPTYPE_MESSAGE:
        PrintMessage(field.is_repeated() ? reflection.GetRepeatedMessage(message, &field, index)
                                         : reflection.GetMessage(message, &field));
        break;
      case FieldDescriptor::CPPTYPE_DOUBLE:
        json_.Number(get(&Reflection::GetDouble, &Reflection::GetRepeatedDouble));
        break;
      case FieldDescriptor::CPPTYPE_STRING:
        json_.String(get(&Reflection::GetString, &Reflection::GetRepeatedString));
        break;
      case FieldDescriptor::CPPTYPE_BOOL:
        json_.Bool(get(&Reflection::GetBool, &Reflection::GetRepeatedBool));
        break;
      case FieldDescriptor::CPPTYPE_ENUM:
        json_.String(get(&Reflection::GetEnum, &Reflection::GetRepeatedEnum)->name());
        break;
      case FieldDescriptor::CPPTYPE_INT64:
        json_.String(std::to_string(get(&Reflection::GetInt64, &Reflection::GetRepeatedInt64)));
        break;
      default:
        json_.Integer(get(&Reflection::GetInt32, &Reflection::GetRepeatedInt32));
    }
  }

  bool zeros_;
  JsonWriter json_;
};

}  // namespace

std::string ToJson(const Message& message, bool zeros) {
  return MessagePrinter(zeros).Print(message);
}

}  // namespace conewire::formats

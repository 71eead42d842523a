#include <cmath>

#include "absl/strings/str_cat.h"
#include "client/formats/json/json.h"
#include "client/formats/text/text.h"

namespace conewire::formats {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

// Lists hold doubles or 32-bit integers in every message that is written.
void AppendList(const Message& message, const FieldDescriptor& field, std::string* out) {
  const google::protobuf::Reflection& reflection = *message.GetReflection();
  const int size = reflection.FieldSize(message, &field);
  out->push_back('[');
  for (int k = 0; k < size; ++k) {
    if (k > 0) out->append(", ");
    if (field.cpp_type() == FieldDescriptor::CPPTYPE_DOUBLE) {
      AppendJsonNumber(reflection.GetRepeatedDouble(message, &field, k), out);
    } else {
      absl::StrAppend(out, reflection.GetRepeatedInt32(message, &field, k));
    }
  }
  out->push_back(']');
}

void AppendScalar(const Message& message, const FieldDescriptor& field, std::string* out) {
  const google::protobuf::Reflection& reflection = *message.GetReflection();
  switch (field.cpp_type()) {
    case FieldDescriptor::CPPTYPE_DOUBLE:
      AppendJsonNumber(reflection.GetDouble(message, &field), out);
      break;
    case FieldDescriptor::CPPTYPE_STRING:
      AppendJsonString(reflection.GetString(message, &field), out);
      break;
    case FieldDescriptor::CPPTYPE_BOOL:
      out->append(reflection.GetBool(message, &field) ? "true" : "false");
      break;
    case FieldDescriptor::CPPTYPE_ENUM:
      AppendJsonString(reflection.GetEnum(message, &field)->name(), out);
      break;
    case FieldDescriptor::CPPTYPE_INT64:
      absl::StrAppend(out, "\"", reflection.GetInt64(message, &field), "\"");
      break;
    default:
      absl::StrAppend(out, reflection.GetInt32(message, &field));
  }
}

void AppendMessage(const Message& message, bool zeros, const std::string& indent,
                   std::string* out) {
  const google::protobuf::Reflection& reflection = *message.GetReflection();
  out->push_back('{');
  for (int k = 0; k < message.GetDescriptor()->field_count(); ++k) {
    const FieldDescriptor& field = *message.GetDescriptor()->field(k);
    const bool present = field.is_repeated() ? reflection.FieldSize(message, &field) > 0
                                             : reflection.HasField(message, &field);
    if (!present && (!zeros || field.has_presence())) continue;
    absl::StrAppend(out, out->back() == '{' ? "\n" : ",\n", indent, "  \"", field.json_name(),
                    "\": ");
    if (field.is_repeated()) {
      AppendList(message, field, out);
    } else if (field.cpp_type() == FieldDescriptor::CPPTYPE_MESSAGE) {
      AppendMessage(reflection.GetMessage(message, &field), zeros, indent + "  ", out);
    } else {
      AppendScalar(message, field, out);
    }
  }
  if (out->back() != '{') absl::StrAppend(out, "\n", indent);
  out->push_back('}');
}

}  // namespace

std::string ToJson(const Message& message, bool zeros) {
  std::string out;
  AppendMessage(message, zeros, "", &out);
  out.push_back('\n');
  return out;
}

void AppendJsonString(std::string_view text, std::string* out) {
  out->push_back('"');
  for (const char c : text) {
    if (static_cast<unsigned char>(c) < ' ') {
      absl::StrAppend(out, "\\u", absl::Hex(c, absl::kZeroPad4));
      continue;
    }
    if (c == '"' || c == '\\') out->push_back('\\');
    out->push_back(c);
  }
  out->push_back('"');
}

void AppendJsonNumber(double value, std::string* out) {
  if (std::isfinite(value)) {
    AppendNumber(value, out);
  } else if (std::isnan(value)) {
    out->append("\"NaN\"");
  } else {
    out->append(value > 0 ? "\"Infinity\"" : "\"-Infinity\"");
  }
}

}  // namespace conewire::formats

#ifndef CONEWIRE_SERVER_DETACHED_STORED_FORMS_H_
#define CONEWIRE_SERVER_DETACHED_STORED_FORMS_H_

#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "conewire/v1/jobs.pb.h"
#include "server/jobs/job.h"

// Conversions to and from what a store holds.
namespace conewire::server {

inline constexpr char kSubmitRpc[] = "SubmitJob";

// As much of the text as is UTF-8. A message with any other text in it could not be read again.
std::string Utf8Prefix(absl::string_view text);

// Sets the memory and the last iteration.
void SetProgress(const Job::Glance& glance, v1::Job& job);
// A job with all that the glance and its origin say.
v1::Job DescribeJob(const Origin& origin, const Job::Glance& glance);

// The data of a Part of events, and the serialized events in it.
void AppendEvent(const std::string& event, std::string& data);
std::vector<std::string> SplitEvents(const std::string& data);

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_DETACHED_STORED_FORMS_H_

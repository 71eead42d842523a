#ifndef CONEWIRE_PROTO_JOB_CHUNKS_H_
#define CONEWIRE_PROTO_JOB_CHUNKS_H_

#include <cstddef>

#include "conewire/v1/jobs.pb.h"
#include "proto/chunks.h"

namespace conewire::wire {

// Cuts a job's input into chunks: the source file, and then the request.
class JobSplitter {
 public:
  // Both must outlive the splitter, unchanged.
  JobSplitter(const v1::SolveRequest& request, const v1::SourceFile& source)
      : request_(request), source_(source) {}

  // Fills an empty chunk, whose `more` says whether others follow.
  void Next(v1::JobChunk& chunk);

 private:
  Splitter request_;
  const v1::SourceFile& source_;
  size_t sent_ = 0;
};

// Merges a chunk's source into the whole, and leaves the part without its content.
void AppendSource(v1::SourceFile& part, v1::SourceFile& whole);

}  // namespace conewire::wire

#endif  // CONEWIRE_PROTO_JOB_CHUNKS_H_

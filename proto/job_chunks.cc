#include "proto/job_chunks.h"

namespace conewire::wire {

void JobSplitter::Next(v1::JobChunk& chunk) {
  v1::SourceFile& file = *chunk.mutable_source();
  if (sent_ < source_.content().size()) {
    file.set_content(source_.content().substr(sent_, kChunkBytes));
    sent_ += file.content().size();
    return chunk.set_more(true);
  }
  chunk.set_more(request_.Next(*chunk.mutable_part()));
  if (chunk.more()) return chunk.clear_source();
  file.set_name(source_.name());
  file.set_format(source_.format());
  file.set_relax_integers(source_.relax_integers());
}

void AppendSource(v1::SourceFile& part, v1::SourceFile& whole) {
  whole.mutable_content()->append(part.content());
  part.clear_content();
  part.DiscardUnknownFields();
  whole.MergeFrom(part);
}

}  // namespace conewire::wire

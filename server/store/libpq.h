#ifndef CONEWIRE_SERVER_STORE_LIBPQ_H_
#define CONEWIRE_SERVER_STORE_LIBPQ_H_

#include <dlfcn.h>
#include <libpq-fe.h>

namespace conewire::server {

// libpq's functions, less their prefix PQ. It is loaded at its first use, because linking it would
// add 20 libraries and 5 MiB to every run of the program.
struct Libpq {
  // Null if it is not installed, and then so are the functions.
  void* const library = dlopen("libpq.so.5", RTLD_NOW | RTLD_LOCAL);

  void* Find(const char* name) const { return library == nullptr ? nullptr : dlsym(library, name); }

#define CONEWIRE_PQ(name) \
  decltype(&PQ##name) const name = reinterpret_cast<decltype(&PQ##name)>(Find("PQ" #name))
  CONEWIRE_PQ(clear);
  CONEWIRE_PQ(connectdbParams);
  CONEWIRE_PQ(conninfoFree);
  CONEWIRE_PQ(conninfoParse);
  CONEWIRE_PQ(consumeInput);
  CONEWIRE_PQ(errorMessage);
  CONEWIRE_PQ(finish);
  CONEWIRE_PQ(flush);
  CONEWIRE_PQ(freemem);
  CONEWIRE_PQ(ftype);
  CONEWIRE_PQ(getResult);
  CONEWIRE_PQ(getlength);
  CONEWIRE_PQ(getvalue);
  CONEWIRE_PQ(isBusy);
  CONEWIRE_PQ(nfields);
  CONEWIRE_PQ(notifies);
  CONEWIRE_PQ(ntuples);
  CONEWIRE_PQ(resultErrorField);
  CONEWIRE_PQ(resultStatus);
  CONEWIRE_PQ(sendQuery);
  CONEWIRE_PQ(sendQueryParams);
  CONEWIRE_PQ(setNoticeProcessor);
  CONEWIRE_PQ(setnonblocking);
  CONEWIRE_PQ(socket);
  CONEWIRE_PQ(status);
#undef CONEWIRE_PQ
};

inline const Libpq& Pq() {
  static const Libpq functions;
  return functions;
}

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_STORE_LIBPQ_H_

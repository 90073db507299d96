// PostgreSQL's basic headers, and what differs between its versions. Include this first.
#pragma once

// The C++ library comes before the server's headers, which redefine printf and its kin.
#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <chrono>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <exception>
#include <new>
#include <optional>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#pragma GCC visibility push(default)
extern "C" {
#include "postgres.h"

// lss reads and sets parts of the server that change between major versions, often without a word
// from the compiler. docs/development.md says what to go through for a new one.
#if PG_VERSION_NUM < 150000 || PG_VERSION_NUM >= 190000
#error "lss supports PostgreSQL 15, 16, 17 and 18"
#endif

#include "fmgr.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#if PG_VERSION_NUM >= 160000
#include "catalog/pg_namespace_d.h"
#include "catalog/pg_proc_d.h"
#include "varatt.h"
#endif
}
#pragma GCC visibility pop

namespace lss {

inline bool owns_table(Oid relid, Oid role) {
#if PG_VERSION_NUM >= 160000
  return object_ownercheck(RelationRelationId, relid, role);
#else
  return pg_class_ownercheck(relid, role);
#endif
}

inline AclResult may_execute(Oid function, Oid role) {
#if PG_VERSION_NUM >= 160000
  return object_aclcheck(ProcedureRelationId, function, role, ACL_EXECUTE);
#else
  return pg_proc_aclcheck(function, role, ACL_EXECUTE);
#endif
}

inline AclResult may_use_schema(Oid schema, Oid role) {
#if PG_VERSION_NUM >= 160000
  return object_aclcheck(NamespaceRelationId, schema, role, ACL_USAGE);
#else
  return pg_namespace_aclcheck(schema, role, ACL_USAGE);
#endif
}

// An object in the current memory context. Its destructor never runs.
template <class T, class... Args>
T* make(Args&&... args) {
  return new (palloc(sizeof(T))) T(std::forward<Args>(args)...);
}

// The pointers of a List, for range-based loops.
template <class T>
std::span<T*> items(const List* list) {
  static_assert(sizeof(ListCell) == sizeof(T*));
  if (list == NIL) return {};
  return {reinterpret_cast<T**>(list->elements), static_cast<std::size_t>(list->length)};
}

}  // namespace lss

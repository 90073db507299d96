#include "core/host.h"

#include <new>

namespace lss {

constinit Host host = {
    .current_arena = []() -> void* { return nullptr; },
    .allocate = [](void* /*arena*/, std::size_t bytes) { return ::operator new(bytes); },
    .release = [](void* memory) { ::operator delete(memory); },
    .poll = [] {},
};

}  // namespace lss

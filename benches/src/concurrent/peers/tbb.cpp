// A C interface to oneTBB's concurrent_priority_queue, for tbb.rs.

#include <cstdint>
#include <oneapi/tbb/concurrent_priority_queue.h>

struct Element {
    uint64_t priority, value;
    // The queue pops its greatest element, and the lowest priority must leave first.
    bool operator<(const Element& other) const { return priority > other.priority; }
};

using Queue = tbb::concurrent_priority_queue<Element>;

extern "C" {

Queue* mrpq_tbb_new() noexcept { return new Queue; }

void mrpq_tbb_delete(Queue* queue) noexcept { delete queue; }

void mrpq_tbb_push(Queue* queue, uint64_t priority, uint64_t value) noexcept {
    queue->push({priority, value});
}

bool mrpq_tbb_pop(Queue* queue, uint64_t* priority, uint64_t* value) noexcept {
    Element element{};
    bool found = queue->try_pop(element);
    *priority = element.priority;
    *value = element.value;
    return found;
}
}

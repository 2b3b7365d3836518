/* A block's threads. They run one at a time, in a seeded random order, each until it ends or has
 * to wait. A fibre takes one thread after another, and only a thread that waits keeps its fibre,
 * so a kernel without barriers or shuffles is a plain loop. */
#include <sanitizer/common_interface_defs.h>
#include <sys/mman.h>
#include <ucontext.h>

#include <vector>

#include "machine.h"

namespace
{
constexpr unsigned WARP = 32, MOST_THREADS = 1024;
constexpr size_t STACK_BYTES = 256 << 10, STACK_GUARD = 64 << 10;

struct fibre {
    void *place[5]; /* for __builtin_setjmp, which makes no system call */
    bool started;
    const void *stack;
    size_t stack_bytes;
};

/* Threads that wait for each other at one line of the source. */
struct meeting {
    std::vector<unsigned> arrived;
    int line;
};

struct warp {
    meeting shuffle;
    uint32_t offered[WARP], shown[WARP];
};

fibre host = {{}, true, nullptr, 0};
fibre fibres[MOST_THREADS];
unsigned fibres_made;
fibre *current = &host;
std::vector<fibre *> idle;

const void *running_kernel;
const std::function<void()> *thread_body;
std::vector<unsigned> ready;
fibre *fibre_of[MOST_THREADS]; /* of the threads that have begun and not ended */
unsigned unfinished;
meeting block_barrier;
warp warps[MOST_THREADS / WARP];

void serve();

void announce_switch([[maybe_unused]] void **fake_stack, [[maybe_unused]] const fibre *to)
{
#ifdef __SANITIZE_ADDRESS__
    __sanitizer_start_switch_fiber(fake_stack, to->stack, to->stack_bytes);
#endif
}

void confirm_switch([[maybe_unused]] void *fake_stack)
{
#ifdef __SANITIZE_ADDRESS__
    /* The first switch of all comes from the host, and tells where its stack is. */
    bool first = !host.stack;
    __sanitizer_finish_switch_fiber(fake_stack, first ? &host.stack : nullptr,
                                    first ? &host.stack_bytes : nullptr);
#endif
}

__attribute__((noinline, no_sanitize_address)) void jump_to(fibre *to)
{
    if (to->started)
        __builtin_longjmp(to->place, 1);
    to->started = true;
    static ucontext_t start;
    (void)getcontext(&start);
    start.uc_stack.ss_sp = const_cast<void *>(current->stack);
    start.uc_stack.ss_size = current->stack_bytes;
    makecontext(&start, serve, 0);
    (void)setcontext(&start);
    shim::fail("cannot start a fibre");
}

__attribute__((noinline, no_sanitize_address)) void switch_to(fibre *to)
{
    fibre *from = current;
    if (to == from)
        return;
    void *fake_stack = nullptr;
    announce_switch(&fake_stack, to);
    current = to;
    if (__builtin_setjmp(from->place) == 0)
        jump_to(to);
    confirm_switch(fake_stack);
}

fibre *take_fibre()
{
    if (!idle.empty()) {
        fibre *f = idle.back();
        idle.pop_back();
        return f;
    }
    void *base = mmap(nullptr, STACK_GUARD + STACK_BYTES, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0);
    if (base == MAP_FAILED || mprotect(base, STACK_GUARD, PROT_NONE) != 0)
        shim::fail("no memory for a fibre");
    fibre *f = &fibres[fibres_made];
    f->stack = (char *)base + STACK_GUARD;
    /* Stacks of one size would all begin in the same sets of the cache. */
    f->stack_bytes = STACK_BYTES - fibres_made++ % 128 * 448;
    return f;
}

/* Chooses the thread that runs next. */
unsigned choose()
{
    if (ready.empty())
        shim::fail("%s: threads wait at a barrier or a shuffle that others never reach",
                   shim::kernel_name(running_kernel).c_str());
    unsigned &chosen = ready[shim::random_below((uint32_t)ready.size())];
    threadIdx = {chosen, 0, 0};
    chosen = ready.back();
    ready.pop_back();
    return threadIdx.x;
}

void serve()
{
    confirm_switch(nullptr);
    for (;;) {
        fibre_of[threadIdx.x] = current;
        (*thread_body)();
        fibre_of[threadIdx.x] = nullptr;
        fibre *next = --unfinished ? fibre_of[choose()] : &host;
        if (next) {
            idle.push_back(current);
            switch_to(next);
        }
    }
}

/* Returns whether this thread is the last of the `count` to come. */
bool arrive(meeting &m, unsigned count, int line)
{
    if (!m.arrived.empty() && m.line != line)
        shim::fail("%s: threads wait in different places, at lines %d and %d",
                   shim::kernel_name(running_kernel).c_str(), m.line, line);
    m.line = line;
    m.arrived.push_back(threadIdx.x);
    if (m.arrived.size() < count)
        return false;
    ready.insert(ready.end(), m.arrived.begin(), m.arrived.end());
    m.arrived.clear();
    return true;
}

void give_way()
{
    fibre *next = fibre_of[choose()];
    switch_to(next ? next : take_fibre());
}
} // namespace

void shim::run_block(const void *kernel, const std::function<void()> &thread)
{
    running_kernel = kernel;
    thread_body = &thread;
    unfinished = blockDim.x;
    for (unsigned t = 0; t < blockDim.x; t++)
        ready.push_back(t);
    give_way();
}

void shim::barrier(int line)
{
    arrive(block_barrier, blockDim.x, line);
    give_way();
}

uint32_t shim::exchange(unsigned mask, uint32_t value, unsigned lane, int line)
{
    if (mask != UINT32_MAX || lane >= WARP)
        fail("only shuffles within a whole warp are emulated");
    warp &w = warps[threadIdx.x / WARP];
    w.offered[threadIdx.x % WARP] = value;
    if (arrive(w.shuffle, WARP, line))
        memcpy(w.shown, w.offered, sizeof w.shown);
    give_way();
    return w.shown[lane];
}

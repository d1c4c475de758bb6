// The search reads large tables at random, and with small pages much of its time goes on finding them.

#include <cstdint>
#include <vector>
#if defined(__linux__)
#include <sys/mman.h>
#endif

// Memory is taken only as the vector grows into it.
template <class T> static void reserve_huge(std::vector<T>& items, size_t count) {
    items.reserve(count);
#if defined(MADV_HUGEPAGE)
    const uintptr_t PAGE = 2 << 20, start = (uintptr_t)items.data();
    const uintptr_t first = (start + PAGE - 1) / PAGE * PAGE, end = (start + count * sizeof(T)) / PAGE * PAGE;
    if (first < end) madvise((void*)first, end - first, MADV_HUGEPAGE);
#endif
}

# The process image needs 64-bit atomics that take no lock.
#
# Raspberry Pi OS 32-bit compiles for plain ARMv6, which has none. But the processor of every
# Raspberry Pi is at least an ARMv6K, which has.

include(CheckCSourceCompiles)

function(fm_check_atomics result)
    set(CMAKE_REQUIRED_FLAGS ${ARGN})
    check_c_source_compiles([[
        #include <stdatomic.h>
        _Static_assert(ATOMIC_LLONG_LOCK_FREE == 2, "it takes a lock");
        _Atomic long long value;
        int main(void) { return (int)atomic_fetch_add(&value, 1); }]] ${result})
endfunction()

fm_check_atomics(FM_ATOMICS_LOCK_FREE)
if(FM_ATOMICS_LOCK_FREE)
    return()
endif()

check_c_source_compiles([[
    _Static_assert(__ARM_ARCH == 6 && __ARM_FP, "it is not ARMv6 with VFP");
    int main(void) { return 0; }]] FM_ARMV6)
if(FM_ARMV6)
    fm_check_atomics(FM_ATOMICS_LOCK_FREE_ON_ARMV6K -march=armv6k+fp)
endif()

if(FM_ATOMICS_LOCK_FREE_ON_ARMV6K)
    add_compile_options(-march=armv6k+fp)
else()
    message(WARNING "This processor has no 64-bit atomics, so libatomic stands in. The calls that "
                    "are said to take no lock may take one, and may wait for another thread.")
    set(FM_ATOMIC_LIBRARY atomic)
    link_libraries(atomic)
endif()

/* With LD_PRELOAD, sets a program's wall clock back by thirty days. libfaketime cannot do that here: it allocates memory
 * while mimalloc, which reads the clock, is still starting. */

#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

int clock_gettime(clockid_t clock, struct timespec *time) {
    int result = syscall(SYS_clock_gettime, clock, time);
    if (result == 0 && clock == CLOCK_REALTIME) {
        time->tv_sec -= 30 * 24 * 60 * 60;
    }
    return result;
}

/* qemu-user 7 lacks TCGETS2 and TCSETS2. A pseudo-terminal has no speed, so the old calls do. */
#include <asm/ioctls.h>
#include <asm/termbits.h>
#include <stdarg.h>
#include <sys/syscall.h>
#include <unistd.h>

int ioctl(int descriptor, unsigned long request, ...) {
    va_list arguments;
    va_start(arguments, request);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);
    if ((unsigned)request == TCGETS2) request = TCGETS;
    if ((unsigned)request == TCSETS2) request = TCSETS;
    return syscall(SYS_ioctl, descriptor, request, argument);
}

// A pseudo-terminal has no modem lines, and libserialport opens no port without them. Preloaded, this supplies them,
// and reports on standard error how they are set.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

int ioctl(int descriptor, unsigned long request, ...) {
  va_list arguments;
  va_start(arguments, request);
  int* argument = va_arg(arguments, int*);
  va_end(arguments);
  if (request == TIOCMGET) {
    *argument = TIOCM_DTR | TIOCM_RTS;
    return 0;
  }
  if (request == TIOCMBIS || request == TIOCMBIC) {
    fprintf(stderr, "%s %s\n", *argument == TIOCM_DTR ? "DTR" : "RTS", request == TIOCMBIS ? "high" : "low");
    return 0;
  }
  // umockdev refuses the requests of a terminal, which the pseudo-terminal behind it can answer.
  if (_IOC_TYPE(request) == 'T') return (int)syscall(SYS_ioctl, descriptor, request, argument);
  int (*next)(int, unsigned long, ...) = dlsym(RTLD_NEXT, "ioctl");
  return next(descriptor, request, argument);
}

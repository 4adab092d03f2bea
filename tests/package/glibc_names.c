/* The checked calls that Debian's static libraries expect of glibc, for running them on musl. */
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void *checked_memcpy(void *to, const void *from, size_t size) __asm__("__memcpy_chk");
int checked_fprintf(FILE *file, int level, const char *format, ...) __asm__("__fprintf_chk");
int checked_snprintf(char *text, size_t size, int level, size_t room, const char *format,
                     ...) __asm__("__snprintf_chk");

void *checked_memcpy(void *to, const void *from, size_t size)
{
    return memcpy(to, from, size);
}

int checked_fprintf(FILE *file, int level, const char *format, ...)
{
    (void)level;
    va_list arguments;
    va_start(arguments, format);
    int length = vfprintf(file, format, arguments);
    va_end(arguments);
    return length;
}

int checked_snprintf(char *text, size_t size, int level, size_t room, const char *format, ...)
{
    (void)level;
    (void)room;
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(text, size, format, arguments);
    va_end(arguments);
    return length;
}

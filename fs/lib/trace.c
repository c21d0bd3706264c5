#include "fs/lib/trace.h"

void (*trace_hook)(const char *event, const char *format, ...);

#include "util/text_file.h"

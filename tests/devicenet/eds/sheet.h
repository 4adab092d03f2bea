/* EDS files from text. Failures fail the test. */
#ifndef FM_TESTS_DEVICENET_EDS_SHEET_H
#define FM_TESTS_DEVICENET_EDS_SHEET_H

#include "support/test.h"

#include <fieldmaster/eds.h>

/* The least that a file needs, on lines 1 and 2. */
#define SHEET_DEVICE "[Device]\nVendCode = 1; ProdType = 7; ProdCode = 3;\n"

/* The file is called a.eds. */
fm_eds *sheet_load(const char *text);
void assert_sheet_refused(const char *text, const char *words);

/* A file with these entries, from line 4 on, in [Params]. */
fm_eds *sheet_with_parameters(const char *entries);
const fm_eds_parameter *sheet_parameter(const fm_eds *eds, const char *name);

#endif

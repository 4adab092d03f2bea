/* The man page, docs/command.md and the completion cover every verb and option that --help lists.
 */
#include <stdio.h>

#include "support.h"

#define MAN_PAGE FM_SOURCE_DIR "/docs/man/fieldmaster.1"
#define COMPLETION FM_SOURCE_DIR "/tools/fieldmaster/completion.bash"

enum {
    VERB_COUNT = 20,
    LIST_SIZE = 1024
};

/* The sorted completions of a line, whose last word is being typed. */
static const char *complete(const char *words)
{
    return expect_shell(0,
                        "bash -uc '. " COMPLETION "; COMP_WORDS=(fieldmaster \"$@\"); "
                        "COMP_CWORD=$#; _fieldmaster; printf \"%%s\\n\" \"${COMPREPLY[@]}\"' "
                        "bash %s | sort",
                        words);
}

static void list_options(char options[LIST_SIZE], const char *verb)
{
    snprintf(
        options, LIST_SIZE, "%s",
        expect(0, "%s --help | sed -n '/^Options:/,$s/^  \\(--[a-z-]*\\).*/\\1/p' | sort", verb));
    assert_contains(options, "--help\n");
}

static void for_each_verb(void (*check)(const char *verb))
{
    char verbs[LIST_SIZE];
    snprintf(verbs, sizeof verbs, "%s",
             expect(0, "--help | sed -n '/^Verbs:/,/^$/s/^  \\([a-z0-9]*\\) .*/\\1/p'"));
    size_t count = 0;
    char *rest = NULL;
    for (char *verb = strtok_r(verbs, "\n", &rest); verb != NULL;
         verb = strtok_r(NULL, "\n", &rest), count++) {
        check(verb);
    }
    assert_int_equal(count, VERB_COUNT);
}

static void assert_options_in(const char *section, char *options, const char *verb)
{
    assert_true(section[0] != '\0');
    char *rest = NULL;
    for (char *option = strtok_r(options, "\n", &rest); option != NULL;
         option = strtok_r(NULL, "\n", &rest)) {
        if (strcmp(option, "--help") != 0 && strstr(section, option) == NULL) {
            fail_msg("the section on %s lacks %s", verb, option);
        }
    }
}

static void check_documents(const char *verb)
{
    char options[LIST_SIZE];
    list_options(options, verb);
    assert_options_in(
        expect_shell(
            0, "awk '/^\\.S[HS] /{on = /[ \"]%s([,\"]|$)/} on' " MAN_PAGE " | tr -d '\\\\'", verb),
        options, verb);
    list_options(options, verb);
    assert_options_in(
        expect_shell(0, "awk '/^## /{on = / %s(,|$)/} on' " FM_SOURCE_DIR "/docs/command.md", verb),
        options, verb);
}

static void the_documents_cover_every_verb_and_option(void **state)
{
    (void)state;
    for_each_verb(check_documents);
}

static void the_man_page_formats_without_warnings(void **state)
{
    (void)state;
    assert_string_equal(expect_shell(0, "groff -man -ww -z " MAN_PAGE), "");
}

static void check_help_width(const char *verb)
{
    assert_string_equal(expect(0, "%s --help | awk 'length > 80'", verb), "");
}

static void help_fits_eighty_columns(void **state)
{
    (void)state;
    check_help_width("");
    for_each_verb(check_help_width);
}

static void check_completion(const char *verb)
{
    char line[LIST_SIZE];
    snprintf(line, sizeof line, "%s\n", verb);
    assert_contains(complete("''"), line);

    char options[LIST_SIZE];
    list_options(options, verb);
    snprintf(line, sizeof line, "%s --", verb);
    assert_string_equal(complete(line), options);
}

static void completion_offers_exactly_the_options(void **state)
{
    (void)state;
    for_each_verb(check_completion);
}

static void completion_reads_names_from_the_plant(void **state)
{
    (void)state;
    assert_string_equal(complete("run " FM_SOURCE_DIR "/examples/plants/si"), SAMPLE_PLANT "\n");
    assert_string_equal(complete("scan " SAMPLE_PLANT " m"), "motion\n");
    assert_string_equal(complete("get --duration = 2 " SAMPLE_PLANT " dr"), "drive\n");
    assert_string_equal(complete("run --set lamps = 1 " SAMPLE_PLANT " --set cl"),
                        "clamp=\nclamped=\n");
    assert_string_equal(complete("record " SAMPLE_PLANT " speed pr"), "pressure\n");
    assert_string_equal(complete("scan mechatrol"), "mechatrolink\n");
    assert_contains(complete("scan flnet si"), "sim\n");
    assert_string_equal(complete("run --duration ''"), "\n");

    char line[LIST_SIZE];
    snprintf(line, sizeof line, "get %s ''", scratch_file("odd.ini", " [Device $(id)]\r\n"));
    assert_string_equal(complete(line), "\\$\\(id\\)\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_documents_cover_every_verb_and_option),
        cmocka_unit_test(the_man_page_formats_without_warnings),
        cmocka_unit_test(help_fits_eighty_columns),
        cmocka_unit_test(completion_offers_exactly_the_options),
        cmocka_unit_test(completion_reads_names_from_the_plant),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

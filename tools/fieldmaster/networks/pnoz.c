/* scan and get on a PNOZmulti. Both only read. */
#include "networks/scan_results.h"

static const char *text_of(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key));
}

static long long number_of(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}

static void print_findings(const json_t *project, const json_t *modules)
{
    if (json_is_object(project)) {
        cli_print("Project \"%s\", created %s, checksums %s and %s\n", text_of(project, "name"),
                  text_of(project, "created"), text_of(project, "checksum"),
                  text_of(project, "overall_checksum"));
    }
    cli_print("%-14s %-8s %-10s %-7s %-7s %s\n", "SLOT", "PRODUCT", "SERIAL", "VERSION", "TYPE",
              "NAME");
    for (size_t i = 0; i < json_array_size(modules); i++) {
        const json_t *module = json_array_get(modules, i);
        const char *name = text_of(module, "name");
        cli_print("%-14s %-8lld %-10lld %-7lld 0x%04llX  %s\n", text_of(module, "slot"),
                  number_of(module, "product_number"), number_of(module, "serial_number"),
                  number_of(module, "version"), (unsigned long long)number_of(module, "type"),
                  name[0] != '\0' ? name : "-");
    }
}

int pnoz_show_scan(const struct target *target, const json_t *findings)
{
    const json_t *controller = json_array_get(findings, 0);
    const json_t *modules = json_object_get(controller, "modules");
    const json_t *unanswered = json_object_get(controller, "unanswered");
    if (!target->json && !target->as_plant) {
        print_findings(json_object_get(controller, "project"), modules);
    }
    for (size_t i = 0; i < json_array_size(unanswered); i++) {
        cli_warn("the controller did not answer the question for %s",
                 json_string_value(json_array_get(unanswered, i)));
    }
    if (json_array_size(modules) == 0) {
        cli_warn("the controller has no service data yet; that comes 3 s after RUN");
    }
    return CLI_OK;
}

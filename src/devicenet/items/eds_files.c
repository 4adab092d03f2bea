#include "devicenet/items/eds_files.h"

#include <stdlib.h>
#include <string.h>

struct dn_eds_files {
    struct list loaded;                /* of struct dn_eds_file */
    const struct dn_eds_file *network; /* one of them, or NULL */
    struct converter shift_jis;
};

static struct dn_eds_files *files_of(const fm_network *network)
{
    return ((const struct dn_network_config *)network->config)->eds_files;
}

/* NULL on failure. */
static const struct dn_eds_file *load(struct dn_eds_files *files, const char *path,
                                      enum encoding encoding, struct error *error)
{
    struct dn_eds_file *file = NULL;
    for (size_t i = 0; (file = list_at(&files->loaded, i)) != NULL; i++) {
        if (strcmp(file->path, path) == 0 && file->encoding == encoding) {
            return file;
        }
    }
    fm_eds *eds = NULL;
    error->status = fm_eds_load_encoded(path, encoding_label(encoding), error->message,
                                        sizeof error->message, &eds);
    if (error->status != FM_OK) {
        return NULL;
    }
    file = malloc(sizeof *file + strlen(path) + 1);
    if (file == NULL || !list_append(&files->loaded, file)) {
        error_set(error, FM_ERR_NO_MEMORY, "out of memory");
        free(file);
        fm_eds_free(eds);
        return NULL;
    }
    file->eds = eds;
    file->encoding = encoding;
    memcpy(file->path, path, strlen(path) + 1);
    return file;
}

static void load_for_device(struct dn_eds_files *files, fm_device *device, enum encoding encoding,
                            struct problems *problems)
{
    struct dn_device_config *config = device->config;
    if (config->eds_encoding != NULL && !encoding_named(config->eds_encoding, &encoding)) {
        device_problem(problems, device, "eds_encoding", "eds_encoding is " ENCODING_CHOICES);
    }
    if (config->eds == NULL) {
        return;
    }
    struct error error;
    const struct dn_eds_file *file = load(files, config->eds, encoding, &error);
    if (file != NULL) {
        config->eds_file = file->eds;
    } else {
        problems->out_of_memory |= error.status == FM_ERR_NO_MEMORY;
        device_problem(problems, device, "eds", "%s", error.message);
    }
}

void dn_eds_files_load(fm_network *network, struct problems *problems)
{
    struct dn_network_config *config = network->config;
    dn_eds_files_free(network);
    for (size_t i = 0; i < network->devices.count; i++) {
        const fm_device *device = network->devices.items[i];
        ((struct dn_device_config *)device->config)->eds_file = NULL;
    }
    struct dn_eds_files *files = config->eds_files = calloc(1, sizeof *files);
    if (files == NULL) {
        problems->out_of_memory = true;
        return;
    }
    converter_open(&files->shift_jis, ENCODING_SHIFT_JIS);

    enum encoding encoding = ENCODING_AUTO;
    struct error error;
    if (config->eds_encoding != NULL && !encoding_named(config->eds_encoding, &encoding)) {
        network_problem(problems, network, "eds_encoding", "eds_encoding is " ENCODING_CHOICES);
    }
    if (config->eds != NULL &&
        (files->network = load(files, config->eds, encoding, &error)) == NULL) {
        problems->out_of_memory |= error.status == FM_ERR_NO_MEMORY;
        network_problem(problems, network, "eds", "%s", error.message);
    }
    for (size_t i = 0; i < network->devices.count; i++) {
        load_for_device(files, network->devices.items[i], encoding, problems);
    }
}

void dn_eds_files_free(fm_network *network)
{
    struct dn_eds_files *files = files_of(network);
    if (files == NULL) {
        return;
    }
    struct dn_eds_file *file = NULL;
    for (size_t i = 0; (file = list_at(&files->loaded, i)) != NULL; i++) {
        fm_eds_free(file->eds);
        free(file);
    }
    list_free(&files->loaded);
    converter_close(&files->shift_jis);
    free(files);
    ((struct dn_network_config *)network->config)->eds_files = NULL;
}

const struct dn_eds_file *dn_eds_for_items(const fm_network *network, const fm_device *device)
{
    const struct dn_eds_files *files = files_of(network);
    if (files == NULL || files->network != NULL || device == NULL) {
        return files != NULL ? files->network : NULL;
    }
    const struct dn_device_config *config = device->config;
    const struct dn_eds_file *file = NULL;
    for (size_t i = 0; (file = list_at(&files->loaded, i)) != NULL; i++) {
        if (file->eds == config->eds_file) {
            break;
        }
    }
    return file;
}

void dn_string_text(const fm_network *network, const uint8_t *value, size_t length, char *text,
                    size_t size)
{
    const struct dn_eds_files *files = files_of(network);
    const char *characters = (const char *)value + 1;
    size_t count = length > 0 ? strnlen(characters, size_min(value[0], length - 1)) : 0;
    while (count > 0 && characters[count - 1] == ' ') {
        count--;
    }
    bool sure = false;
    if (files != NULL && encoding_guess(characters, count, &sure) == ENCODING_SHIFT_JIS) {
        converter_run(&files->shift_jis, characters, count, text, size);
        text_sanitize(text);
    } else {
        fm_devicenet_parse_string(value, length, text, size);
    }
}

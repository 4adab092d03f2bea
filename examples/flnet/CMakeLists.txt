fm_add_example(flnet scanner.c)
fm_add_example(flnet-messages messages.c)

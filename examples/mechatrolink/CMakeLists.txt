fm_add_example(mechatrolink scanner.c)
fm_add_example(mechatrolink-circle circle.c)
fm_add_example(mechatrolink-link link.c)
